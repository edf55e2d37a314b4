package textfile

import (
	"strconv"
	"strings"
)

// Quote returns text from a file in a form fit for an error message: in quotes,
// cut short if it is long, and with control characters escaped.
func Quote(text string) string {
	const most = 60
	if len(text) > most {
		text = strings.ToValidUTF8(text[:most], "") + "..."
	}
	return strconv.Quote(text)
}

// Cell returns a name for a CSV cell. It puts an apostrophe before one that a
// spreadsheet would run as a formula. Quoting is left to encoding/csv.
func Cell(name string) string {
	if start := strings.TrimSpace(name); start != "" && strings.Contains("=+-@", start[:1]) {
		return "'" + name
	}
	return name
}
