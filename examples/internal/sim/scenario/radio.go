package scenario

import (
	"fmt"
	"strings"

	"github.com/manet/manet/transport/mesh"
)

// RadioNames lists what [NamedRadio] knows.
func RadioNames() []string { return []string{"disk", "air", "ground", "shadow"} }

// NamedRadio returns a preset, in any case of letters.
func NamedRadio(name string) (mesh.Radio, error) {
	switch strings.ToLower(name) {
	case "disk":
		return mesh.Radio{}, nil
	case "air":
		return *mesh.Air(), nil
	case "ground":
		return *mesh.Ground(), nil
	case "shadow":
		return *mesh.Shadow(), nil
	}
	return mesh.Radio{}, fmt.Errorf("there is no radio %q: use one of %s", name, strings.Join(RadioNames(), ", "))
}

// Fades reports whether a radio's signal weakens with distance, unlike a disk's.
func Fades(r mesh.Radio) bool { return r.PathLoss > 0 }
