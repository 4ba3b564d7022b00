// Package browsertest runs headless Chromium for tests of WebRTC.
package browsertest

import (
	"context"
	"os"
	"os/exec"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/require"
)

// timeout bounds a test that would otherwise wait for ever.
const timeout = 3 * time.Minute

// Require skips a test unless POROUS_BROWSER is set, since building WebAssembly is slow.
func Require(t testing.TB) {
	if os.Getenv("POROUS_BROWSER") == "" {
		t.Skip("needs POROUS_BROWSER=1, and Chromium on PATH")
	}
}

// Start returns the context of a tab in a new browser.
func Start(t testing.TB) context.Context {
	Require(t)
	var path string
	for _, name := range []string{"google-chrome", "chromium-browser", "chromium"} {
		if found, err := exec.LookPath(name); err == nil {
			path = found
		}
	}
	require.NotEmpty(t, path, "POROUS_BROWSER is set, but Chromium is not on PATH")
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(path), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		// No mDNS, and a loopback candidate even on a machine that has no other.
		chromedp.Flag("disable-features", "WebRtcHideLocalIpsWithMdns"), chromedp.Flag("allow-loopback-in-peer-connection", true),
		chromedp.WindowSize(1000, 830), chromedp.StartTimeout(time.Minute))
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox) // Chromium refuses root otherwise
	}
	ctx, cancel := context.WithTimeout(context.Background(), timeout)
	t.Cleanup(cancel)
	ctx, stopBrowser := chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(stopBrowser)
	ctx, closeTab := chromedp.NewContext(ctx)
	t.Cleanup(closeTab)
	require.NoError(t, chromedp.Do(ctx))
	return ctx
}

// Run runs the body of an async function in a tab, and returns its result.
func Run[T any](tab context.Context, t testing.TB, body string) T {
	t.Helper()
	result, err := chromedp.Run(tab, chromedp.Evaluate[T]("(async () => {"+body+"\n})()", chromedp.EvalAwaitPromise))
	require.NoError(t, err)
	return result
}

// Do is Run for a body that has no result.
func Do(tab context.Context, t testing.TB, body string) {
	t.Helper()
	Run[chromedp.Void](tab, t, body)
}
