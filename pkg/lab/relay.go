package lab

import (
	"cmp"
	"fmt"
	"net/netip"

	"github.com/pkg/errors"
	"github.com/spf13/cobra"

	"github.com/porous-go/porous/pkg/lab/internal/relay"
	"github.com/porous-go/porous/pkg/lab/internal/scenario"
	"github.com/porous-go/porous/pkg/netsim"
)

// relayer is one call of the relay command.
type relayer struct {
	listen, scenario    string
	seed                uint64
	download, perClient bool
}

func (p program) relayCommand() *cobra.Command {
	r := &relayer{}
	cmd := &cobra.Command{
		Use:   "relay SERVER",
		Short: "Put a simulated link between any UDP client and its server",
		Long: `Put a simulated link between any UDP client and its server, in real time, until Ctrl-C.

Point the client at the relay in place of SERVER. Forward is from the clients, or
with --download to them. They share the link, unless --per-client gives each its own.
A scenario's changes count from the link's start, and its last state holds once it
is over. Its flows and workload do not run.`,
		Example: p.examples(
			"relay 127.0.0.1:7777 --delay 40ms --loss 2% --burst 3",
			"relay 127.0.0.1:7777 --listen 127.0.0.1:9000 --scenario wifi",
			"relay 127.0.0.1:7777 --scenario cellular --download --per-client"),
		Args: arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error { return r.run(cmd, args[0]) },
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&r.listen, "listen", "127.0.0.1:7778", "the UDP `ADDRESS` for clients to send to")
	flags.StringVar(&r.scenario, "scenario", "", "take the link from a built-in scenario's `NAME`, or a file")
	flags.BoolVar(&r.download, "download", false, "put the forward link on the way from the server to the clients")
	flags.BoolVar(&r.perClient, "per-client", false, "give each client a link of its own, which starts with its first datagram")
	addScenarioFlags(flags, linkFlags)
	flags.Uint64Var(&r.seed, "seed", 1, "the `SEED` of the link's randomness")
	return cmd
}

func (r *relayer) run(cmd *cobra.Command, server string) error {
	config, err := r.config(server)
	if err != nil {
		return err
	}
	flags := givenFlags(cmd.Flags(), linkFlags)
	var s *scenario.Scenario
	if r.scenario == "" {
		s, err = new(scenario.Loader).FromFlags(flags)
	} else {
		s, err = new(scenario.Loader).Load(r.scenario, flags)
	}
	if err != nil {
		return err
	}

	if s.Moves != nil {
		return errors.Errorf("the relay cannot move its clients; remove the moves from %s", r.scenario)
	}

	network := netsim.New(r.seed)
	var forward, reverse tally
	route := func(client netip.Addr) error {
		from, to := client, config.ServerSide
		if r.download {
			from, to = to, from
		}
		return cmp.Or(forward.route(network, from, to, s.Forward), reverse.route(network, to, from, s.Reverse))
	}
	if r.perClient {
		config.RouteClient = route
	} else if err := route(config.ClientSide); err != nil {
		return err
	}
	clock := relay.NewClock(network)
	running, err := relay.Start(clock, config)
	if err != nil {
		clock.Stop()
		return errors.Errorf("--listen: %v; name a free port on an address of this machine", err)
	}
	fmt.Fprintf(cmd.OutOrStdout(), "relaying %v to %v: %s\n", running.Addr(), config.Server, s.DescribeLink())
	fmt.Fprintln(cmd.OutOrStdout(), r.describeLayout())
	<-cmd.Context().Done()
	clock.Stop()
	running.Close()
	fmt.Fprintf(cmd.OutOrStdout(), "forward: %v\nreverse: %v\n", forward, reverse)
	return nil
}

func (r *relayer) describeLayout() string {
	direction, sharing := "from the clients to the server (--download turns it round)", "the clients share the link"
	if r.download {
		direction = "from the server to the clients"
	}
	if r.perClient {
		sharing = "each client has its own link"
	}
	return "forward is " + direction + ", and " + sharing
}

func (r *relayer) config(server string) (config relay.Config, err error) {
	config.ClientSide = netip.AddrFrom4([4]byte{10, 1, 0, 0})
	config.ServerSide = netip.AddrFrom4([4]byte{10, 0, 0, 2})
	config.Server, err = resolvePeer("the server", server)
	if err != nil {
		return config, err
	}
	listen, err := resolve("--listen", r.listen)
	if err != nil {
		return config, err
	}
	config.Listen = listen.AddrPort()
	everywhere := listen.IP == nil || listen.IP.IsUnspecified()
	ip := config.Server.Addr()
	if config.Listen.Port() == config.Server.Port() && (config.Listen.Addr().Unmap() == ip || everywhere && ip.IsLoopback()) {
		return config, errors.Errorf("--listen: the relay would send to itself at %v; name another port", config.Server)
	}
	return config, nil
}

// tally counts what one direction did.
type tally struct{ carried, marked, overflowed, policed, lost int }

func (t *tally) route(network *netsim.Network, from, to netip.Addr, phases []scenario.Phase) error {
	link, err := scenario.NewLink(network, phases)
	if err != nil {
		return err
	}
	network.Route(from, to, link)
	link.Observe(func(p netsim.Passage) {
		switch p.Fate {
		case netsim.Carried:
			t.carried++
			if p.ECN == netsim.CE {
				t.marked++
			}
		case netsim.Overflowed, netsim.Managed:
			t.overflowed++
		case netsim.Policed:
			t.policed++
		default:
			t.lost++
		}
	})
	return nil
}

func (t tally) String() string {
	text := fmt.Sprintf("%d datagrams carried, %d dropped by the queue, %d lost", t.carried, t.overflowed, t.lost)
	if t.policed > 0 {
		text += fmt.Sprintf(", %d dropped by the policer", t.policed)
	}
	if t.marked > 0 {
		text += fmt.Sprintf("; %d of those carried were marked", t.marked)
	}
	return text
}
