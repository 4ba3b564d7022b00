//go:build js && porous_all

package main

import (
	"github.com/porous-go/porous/pkg/plugin"
	"github.com/porous-go/porous/plugins"
)

func catalog() plugin.Catalog { return plugins.Catalog() }
