package mobility

import (
	"errors"
	"fmt"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/transform"
)

// longestToken bounds a tag, a comment or a run of text, each of which the XML
// decoder holds whole, at many times its size.
const longestToken = 1 << 20

// ration fails once its reader has been asked for more than is left.
type ration struct {
	r    io.Reader
	left int
}

func (r *ration) Read(p []byte) (int, error) {
	if r.left <= 0 {
		return 0, fmt.Errorf("a tag, comment or text is longer than %d MiB", longestToken>>20)
	}
	n, err := r.r.Read(p)
	r.left -= n
	return n, err
}

// charset honours a declared code page, unless the text is already UTF-8, as it
// is when it came as UTF-16 or an editor saved it again.
func charset(label string, input io.Reader) (io.Reader, error) {
	c := &codePage{}
	if e, err := ianaindex.IANA.Encoding(label); err == nil && e != nil {
		c.declared = e.NewDecoder()
	}
	return transform.NewReader(input, c), nil
}

// codePage lets the first characters outside ASCII settle the encoding.
type codePage struct {
	transform.NopResetter
	declared, settled transform.Transformer
}

func (c *codePage) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	const evidence = 256 // bytes
	if c.settled != nil {
		return c.settled.Transform(dst, src, atEOF)
	}
	ascii := 0
	for ascii < len(src) && src[ascii] < utf8.RuneSelf {
		ascii++
	}
	rest := src[ascii:]
	if len(rest) == 0 || len(rest) < evidence && !atEOF {
		if written, read, err = transform.Nop.Transform(dst, src[:ascii], atEOF); err == nil && len(rest) > 0 {
			err = transform.ErrShortSrc
		}
		return written, read, err
	}
	switch {
	case startsAsUTF8(rest, evidence-utf8.UTFMax):
		c.settled = transform.Nop
	case c.declared == nil:
		return 0, 0, errors.New("unknown encoding: save the file as UTF-8")
	default:
		c.settled = c.declared
	}
	return c.settled.Transform(dst, src, atEOF)
}

// startsAsUTF8 checks the characters that start within the first n bytes.
func startsAsUTF8(text []byte, n int) bool {
	for at := 0; at < min(n, len(text)); {
		r, size := utf8.DecodeRune(text[at:])
		if r == utf8.RuneError && size == 1 {
			return false
		}
		at += size
	}
	return true
}
