package mobility

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"github.com/manet/manet/transport"
)

// Group is a [Model] of formations. Each group has a moving centre, and its
// members keep their places in a level, square grid round it, give or take a
// slow wander. Members may be outside the area of the centre's model.
type Group struct {
	// Centre moves the groups. Nil means RandomWaypoint{}.
	Centre Model
	// Size is the number of nodes in a group. Zero means 5. Nodes 0 to Size-1
	// are the first group, and the last group may be short.
	Size int
	// Spacing is the distance between places in the grid. Zero means 80 m.
	Spacing float64
	// Wander is how far a member strays from its place along X and Y, at up to
	// 1 m/s. Zero means Spacing/4.
	Wander float64
}

// Tracks implements [Model].
func (m Group) Tracks(nodes int, duration time.Duration, seed uint64) ([]Track, error) {
	if m.Centre == nil {
		m.Centre = RandomWaypoint{}
	}
	m.Size = cmp.Or(m.Size, 5)
	m.Spacing = cmp.Or(m.Spacing, 80)
	m.Wander = cmp.Or(m.Wander, m.Spacing/4)
	if err := cmp.Or(checkSize(nodes, duration), within("Size", float64(m.Size), 1, MaxNodes),
		within("Spacing", m.Spacing, 0, maxMetres), within("Wander", m.Wander, 1e-3, maxMetres/2)); err != nil {
		return nil, err
	}
	groups := (nodes + m.Size - 1) / m.Size
	centres, err := m.Centre.Tracks(groups, duration, seed)
	if err != nil {
		return nil, err
	}
	if len(centres) != groups {
		return nil, fmt.Errorf("mobility: Centre gave %d tracks for %d groups", len(centres), groups)
	}
	wander := RandomWaypoint{Area: transport.Vector{X: 2 * m.Wander, Y: 2 * m.Wander}, MaxSpeed: min(1, m.Wander/10)}
	tracks, err := wander.Tracks(nodes, duration, ^seed)
	if err != nil {
		return nil, err
	}
	columns := int(math.Ceil(math.Sqrt(float64(m.Size))))
	rows := (m.Size + columns - 1) / columns
	for i := range tracks {
		column, row := i%m.Size%columns, i%m.Size/columns
		tracks[i] = &member{centre: centres[i/m.Size], wander: tracks[i], place: transport.Vector{
			X: (float64(column)-float64(columns-1)/2)*m.Spacing - m.Wander,
			Y: (float64(row)-float64(rows-1)/2)*m.Spacing - m.Wander,
		}}
	}
	return tracks, nil
}

type member struct {
	centre, wander Track
	place          transport.Vector // from the centre to the corner of the wander's area
}

func (m *member) At(t time.Duration) (position, velocity transport.Vector) {
	position, velocity = m.centre.At(t)
	offset, drift := m.wander.At(t)
	return position.Add(m.place).Add(offset), velocity.Add(drift)
}

func (m *member) Present(t time.Duration) bool { return Present(m.centre, t) }
