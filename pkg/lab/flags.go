package lab

import (
	"fmt"
	"net"
	"net/netip"
	"runtime/debug"
	"strings"

	"github.com/pkg/errors"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/porous-go/porous/pkg/lab/internal/scenario"
)

// scenarioFlag is a flag that changes a scenario. Its default is only for show:
// a flag that is not given leaves the scenario as it is.
type scenarioFlag struct{ name, byDefault, help string }

var linkFlags = []scenarioFlag{
	{"rate", "20mbit", "the bottleneck's `RATE`, each way"},
	{"reverse-rate", "", "another `RATE` for the reverse path"},
	{"trace", "", "a trace `FILE` in place of the forward rate: Mahimahi's, or lines of seconds and Mbit/s"},
	{"reverse-trace", "", "a trace `FILE` for the reverse path"},
	{"delay", "25ms", "the `TIME` that a frame takes one way"},
	{"delay-trace", "", "a `FILE` of one-way delays in ms, one for each 10 ms, in place of the delay each way"},
	{"queue", "100ms", "the queue's `LIMIT`: a time at the mean rate, a size such as 150kB, packets as in 100p, or bandwidth-delay products as in 2bdp"},
	{"aqm", "droptail", "the queue's `KIND`: droptail, codel, fq_codel or dualpi2"},
	{"police", "", "the `RATE` of a policer before the queue, each way, which drops and never delays"},
	{"reverse-police", "", "another `RATE` for the reverse path, or none"},
	{"police-burst", "", "the `SIZE` of the policer's token bucket (default 100 ms at its rate, and at least 3kB)"},
	{"loss", "0%", "the `PERCENT` of frames lost at random, each way"},
	{"reverse-loss", "", "another `PERCENT` for the reverse path"},
	{"burst", "", "the mean `LENGTH` of a run of losses, at the same overall rate: frames, or a time such as 20ms"},
	{"loss-at", "entry", "the `END` of the bottleneck at which frames are lost at random: entry or exit"},
	{"jitter", "", "the most extra `TIME` that a frame takes, keeping order"},
	{"jitter-model", "uniform", "the jitter's `SHAPE`: uniform, or gaussian as in RFC 8868"},
	{"batch", "", "deliver frames in bursts this `TIME` apart, each way"},
	{"reorder", "", "the `PERCENT` of frames that arrive 5 ms late"},
	{"duplicate", "", "the `PERCENT` of frames that arrive twice"},
	{"mtu", "", "the `SIZE` of the largest IP packet; larger ones vanish"},
}

func addScenarioFlags(set *pflag.FlagSet, flags []scenarioFlag) {
	for _, f := range flags {
		set.String(f.name, f.byDefault, f.help)
	}
}

// givenFlags returns those of the flags that the user typed.
func givenFlags(set *pflag.FlagSet, flags []scenarioFlag) []scenario.Flag {
	var given []scenario.Flag
	for _, f := range flags {
		if set.Changed(f.name) {
			given = append(given, scenario.Flag{Name: f.name, Value: set.Lookup(f.name).Value.String()})
		}
	}
	return given
}

// onceValue is the value of a flag that warns when it is given again.
type onceValue struct {
	pflag.Value
	times int
	warn  func()
}

func (v *onceValue) Set(text string) error {
	v.times++
	if v.times == 2 {
		v.warn()
	}
	return v.Value.Set(text)
}

// warnOfRepeats warns of a repeated flag, since a user may expect a second --loss to add a second
// link.
func warnOfRepeats(cmd *cobra.Command) {
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		if _, repeatable := f.Value.(pflag.SliceValue); !repeatable {
			f.Value = &onceValue{Value: f.Value, warn: func() {
				warn(cmd, "--"+f.Name+" is given more than once, and the last one holds")
			}}
		}
	})
}

func warn(cmd *cobra.Command, warning string) {
	fmt.Fprintf(cmd.ErrOrStderr(), "%s: warning: %s\n", cmd.Root().Name(), warning)
}

func explainFlagError(cmd *cobra.Command, err error) error {
	if invalid := new(pflag.InvalidValueError); errors.As(err, &invalid) {
		flag, want := invalid.GetFlag(), "a whole number, such as 5"
		if flag.Value.Type() == "bool" {
			want = "the flag alone"
		}
		return errors.Errorf("--%s: %q will not do; write %s", flag.Name, invalid.GetValue(), want)
	}
	var names []string
	cmd.Flags().VisitAll(func(f *pflag.Flag) { names = append(names, "--"+f.Name) })
	if errors.As(err, new(*pflag.NotExistError)) {
		return errors.Errorf("%v; the flags of %q are %s", err, cmd.CommandPath(), strings.Join(names, ", "))
	}
	return errors.Errorf(`%v; "%s --help" has examples`, err, cmd.CommandPath())
}

// arguments checks the number of a command's arguments against its usage line.
func arguments(least, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		switch {
		case len(args) > most:
			return errors.Errorf("unexpected argument %q; write %s", args[most], cmd.UseLine())
		case len(args) < least:
			return errors.Errorf("an argument is missing; write %s", cmd.UseLine())
		}
		return nil
	}
}

// resolve reads HOST:PORT. Without a host it is every address of this machine.
func resolve(what, address string) (*net.UDPAddr, error) {
	addr, err := net.ResolveUDPAddr("udp", address)
	if err != nil || address == "" {
		return nil, errors.Errorf("%s: cannot resolve %q; write HOST:PORT, such as 127.0.0.1:7777", what, address)
	}
	return addr, nil
}

// resolvePeer reads the address of one host that can be sent to.
func resolvePeer(what, address string) (netip.AddrPort, error) {
	addr, err := resolve(what, address)
	if err != nil {
		return netip.AddrPort{}, err
	}
	ip := addr.AddrPort().Addr().Unmap()
	if !ip.IsValid() || ip.IsUnspecified() || ip.IsMulticast() || addr.Port == 0 {
		return netip.AddrPort{}, errors.Errorf("%s: %q is not one host and port; write one such as 127.0.0.1:7777", what, address)
	}
	return netip.AddrPortFrom(ip, addr.AddrPort().Port()), nil
}

// build returns the version of Porous in this program, as the Go tool stamped it.
func build() string {
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, module := range append(info.Deps, &info.Main) {
			if module.Path == "github.com/porous-go/porous" && module.Version != "" {
				return module.Version
			}
		}
	}
	return "(devel)"
}
