package qlogfile

import (
	"bytes"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// literal is a number as the file spells it, with or without quotes. It is empty if absent.
type literal string

// UnmarshalJSON accepts any value, since only the event's name tells whether it matters.
func (l *literal) UnmarshalJSON(text []byte) error {
	*l = literal(bytes.Trim(text, `"`))
	return nil
}

// checker checks that a record's values are in range, and keeps the first error.
type checker struct{ err error }

func (c *checker) fail(key, value, want string) {
	if c.err == nil {
		c.err = fmt.Errorf("%s is %+q, and must be %s", key, clip(value, 40), want)
	}
}

func (c *checker) count(key string, value, limit int) int {
	if value < 0 || value > limit {
		c.fail(key, strconv.Itoa(value), fmt.Sprintf("from 0 to %d", limit))
		return 0
	}
	return value
}

func (c *checker) rate(key string, value float64) float64 {
	if value < 0 || value > maxRate {
		c.fail(key, fmt.Sprint(value), fmt.Sprintf("from 0 to %v", maxRate))
	}
	return value
}

func (c *checker) uint64(key string, text literal) uint64 {
	if text == "" {
		return 0
	}
	value, err := strconv.ParseUint(string(text), 10, 64)
	if err != nil {
		c.fail(key, string(text), "a whole number of up to 64 bits")
	}
	return value
}

func (c *checker) millis(key string, text literal) time.Duration {
	if text == "" {
		return 0
	}
	// ParseDuration is exact, but does not accept an exponent, which a tool such as jq may have
	// written.
	d, err := time.ParseDuration(string(text) + "ms")
	value, floatErr := strconv.ParseFloat(string(text), 64)
	if floatErr != nil || !(value >= 0 && value <= float64(maxTime/time.Millisecond)) {
		c.fail(key, string(text), "milliseconds, from 0 to ten years")
		return 0
	}
	if err != nil {
		return time.Duration(math.Round(value * float64(time.Millisecond)))
	}
	return d
}

// clip truncates a text to limit bytes, and does not keep the rest in memory.
func clip(text string, limit int) string {
	if len(text) <= limit {
		return text
	}
	return strings.Clone(strings.ToValidUTF8(text[:limit], ""))
}
