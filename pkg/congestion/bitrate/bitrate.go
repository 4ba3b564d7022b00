// Package bitrate helps authors of congestion controllers parse and format a rate setting such as
// "5mbit". Bind a [Rate] with plugin.Text.
package bitrate

import (
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/pkg/errors"
)

// Rate is in bits a second.
type Rate int64

// Units of Rate.
const (
	Kbit Rate = 1000
	Mbit      = 1000 * Kbit
	Gbit      = 1000 * Mbit
)

// Accepts describes the valid rates, for a setting's help.
const Accepts = "a rate from 1kbit to 100gbit, with bits as in 5mbit or 5Mbps and bytes as in 2.5MB/s"

const minRate, maxRate = Kbit, 100 * Gbit

// Valid reports whether the rate is from 1 kbit/s to 100 Gbit/s.
func (r Rate) Valid() bool { return r >= minRate && r <= maxRate }

var (
	rateText = regexp.MustCompile(`(?i)^\s*\+?([\d.]+(?:e[-+]?\d+)?)\s*([kmg]i?)?(bits?(?:/s)?|bps|b/s|bytes?/s)\s*$`)
	prefixes = map[string]float64{"": 1, "k": 1e3, "m": 1e6, "g": 1e9, "ki": 1 << 10, "mi": 1 << 20, "gi": 1 << 30}
)

// UnmarshalText reads a rate such as "5mbit", "5 Mbps" or "2.5MB/s". It refuses
// those that people use for both bits and bytes: "5", "5mb/s" and "5MBps".
func (r *Rate) UnmarshalText(text []byte) error {
	if parts := rateText.FindStringSubmatch(string(text)); parts != nil {
		number, err := strconv.ParseFloat(parts[1], 64)
		bits := math.Round(number * prefixes[strings.ToLower(parts[2])] * bitsIn(parts[2], parts[3]))
		if err == nil && bits >= float64(minRate) && bits <= float64(maxRate) {
			*r = Rate(bits)
			return nil
		}
	}
	return errors.Errorf("%.40q is not %s", text, Accepts)
}

// bitsIn returns the size of a unit, or zero if it could be bits or bytes.
func bitsIn(prefix, unit string) float64 {
	switch {
	case unit == "Bps", unit == "b/s" && prefix == strings.ToLower(prefix):
		return 0
	case strings.HasPrefix(unit, "B/"), strings.HasPrefix(strings.ToLower(unit), "byte"):
		return 8
	}
	return 1
}

// String returns the rate as UnmarshalText reads it.
func (r Rate) String() string {
	unit, name := Kbit, "kbit"
	if r >= Gbit {
		unit, name = Gbit, "gbit"
	} else if r >= Mbit {
		unit, name = Mbit, "mbit"
	}
	return strconv.FormatFloat(float64(r)/float64(unit), 'f', -1, 64) + name
}
