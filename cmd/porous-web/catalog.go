//go:build js && !porous_all

package main

import (
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/plugins/aimd"
	"github.com/porous-go/porous/plugins/fixedwidth"
	"github.com/porous-go/porous/plugins/fourway"
	"github.com/porous-go/porous/plugins/lull"
	"github.com/porous-go/porous/plugins/noise"
	"github.com/porous-go/porous/plugins/ordered"
	"github.com/porous-go/porous/plugins/redundant"
	"github.com/porous-go/porous/plugins/sentinel"
	"github.com/porous-go/porous/plugins/unordered"
	"github.com/porous-go/porous/plugins/varint"
)

// catalog is a part of package plugins' catalog, since each plugin adds to the download.
func catalog() plugin.Catalog {
	return plugin.Catalog{
		Plugins: []plugin.Plugin{
			fixedwidth.New(fixedwidth.Config{}), varint.New(varint.Config{}),
			fourway.New(fourway.Config{}), noise.New(noise.Config{}),
			sentinel.New(sentinel.Config{}), redundant.New(redundant.Config{}),
			aimd.New(aimd.Config{}), lull.New(lull.Config{}),
			ordered.New(ordered.Config{}), unordered.New(unordered.Config{}),
		},
		Presets: []plugin.Preset{
			{Name: "default", Stack: "fixedwidth+fourway+sentinel+aimd+ordered"},
			{Name: "realtime", Stack: "varint+redundant+lull"},
		},
	}
}
