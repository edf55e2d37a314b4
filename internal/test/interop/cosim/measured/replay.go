package main

import (
	"math"
	"slices"
	"time"

	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh"
)

const framesPerSecond = 50

// imitate replays a link twice: with so long a range that next to nothing is lost,
// and with the range that leaves the given share of its seconds silent.
func imitate(link []second, radio mesh.Radio, silent float64) (strong, weak []second, err error) {
	short, long := 1.0, 4096.0
	if strong, err = replay(link, radio, long); err != nil {
		return nil, nil, err
	}
	for range 11 {
		middle := math.Sqrt(short * long)
		if weak, err = replay(link, radio, middle); err != nil {
			return nil, nil, err
		}
		if lossesOf(weak).silent > silent {
			short = middle
		} else {
			long = middle
		}
	}
	return strong, weak, nil
}

// replay broadcasts across the link's distances on the mesh.
func replay(link []second, radio mesh.Radio, metres float64) ([]second, error) {
	radio.Range = metres
	m := mesh.New(mesh.Config{Seed: 1, Radio: &radio, SignalStrength: true})
	m.Place(1, drive{{}})
	m.Place(2, drive(link))
	sender, car := m.Attach(1), &meter{}
	if err := m.Attach(2).Start(car); err != nil {
		return nil, err
	}
	replayed, frame := slices.Clone(link), transport.Frame{Data: make([]byte, 100)}
	for i := range replayed {
		*car = meter{}
		for range framesPerSecond {
			if err := sender.Send(frame); err != nil {
				return nil, err
			}
			m.Run(time.Second / framesPerSecond)
		}
		replayed[i].heard, replayed[i].dBm = car.frames > 0, car.sum/car.frames
	}
	return replayed, nil
}

// drive is a track that keeps each second's distance from the origin.
type drive []second

func (d drive) At(t time.Duration) (position, velocity transport.Vector) {
	return transport.Vector{X: d[min(int(t/time.Second), len(d)-1)].metres}, transport.Vector{}
}

// meter is a receiver that sums signal strengths.
type meter struct{ frames, sum float64 }

func (m *meter) Receive(frames []transport.Frame) {
	for _, f := range frames {
		m.frames, m.sum = m.frames+1, m.sum+f.Signal
	}
}

func (*meter) Failed(transport.Frame) {}
