// Package games tests the stacks with what games send: streams of messages of any size, on links
// that lose them, cannot carry them or are shared by a crowd, hosts that tick, and paths that
// change. Besides some fixed cases it draws random points, since a tuning that fits a few cases
// tends to fail between them.
//
// POROUS_FULL=1 draws more points: 200 for one stream, and 12 for a crowd. POROUS_POINTS sets
// the number for all, and -v prints the worst.
package games
