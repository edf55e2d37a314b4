package mobility

import (
	"bytes"
	"errors"
	"fmt"
	"strings"

	"github.com/manet/manet/internal/support/textfile"
)

// recognise judges a file by its first lines that are not comments, which it
// leaves for the format's reader.
func (r *reader) recognise() (Format, error) {
	const mostTitleLines = 20
	if bytes.HasPrefix(bytes.TrimSpace(r.text.Head()), []byte("<")) {
		return SUMO, nil
	}
	var first textfile.Line
	for len(r.ahead) <= mostTitleLines {
		line, ok := r.scan()
		if !ok {
			break
		}
		if r.ahead = append(r.ahead, line); mentionsNS2(line.Text) {
			return NS2, nil
		}
		if first.Number == 0 && declaredWidth(line.Text) == 0 {
			first = line
		}
	}
	if r.line = max(first.Number, 1); first.Number == 0 {
		return "", errors.New("the file is empty, or all comments")
	}
	word := first.Text
	if i := strings.IndexAny(word, " \t"); i >= 0 {
		word = word[:i]
	}
	if _, err := new(textfile.Numbers).Parse(word, 0); err == nil {
		return BonnMotion, nil
	}
	return "", fmt.Errorf("%s does not start an ns-2, BonnMotion or SUMO FCD trace (if it is a title, put # before it)",
		textfile.Quote(first.Text))
}
