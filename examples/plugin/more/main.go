// Command more is the porous command with small plugins that show the optional parts of the
// contracts. Each is a lesson, and none is fit for use. Try:
//
//	go run . compare default alert shrunk xored batched --loss 1%
package main

import (
	"github.com/porous-go/porous/pkg/lab"
	"github.com/porous-go/porous/plugins"
)

func main() {
	var none struct{}
	lab.Main(plugins.Catalog().With(NewAlert(none), NewMedia(none), NewShrunk(), NewXored(none), NewBatched(none)))
}
