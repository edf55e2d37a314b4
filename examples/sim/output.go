package main

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/manet/manet/examples/internal/sim/report"
	"github.com/manet/manet/internal/support/textfile"
)

// checkOutputs finds, before a long run, the mistakes that would lose its
// results or overwrite its input.
func (o *options) checkOutputs() error {
	taken := []string{o.trace, o.flows}
	for _, path := range []string{o.csv, o.html, o.cpuProfile} {
		if path == "" || path == "-" && path == o.csv {
			continue
		}
		if strings.HasPrefix(path, "-") {
			return fmt.Errorf("%s looks like a flag, but a file to write was expected there", path)
		}
		if dir, err := os.Stat(filepath.Dir(path)); err != nil || !dir.IsDir() {
			return fmt.Errorf("cannot write %s: there is no such directory", path)
		}
		file, err := os.Stat(path)
		if err == nil && file.IsDir() {
			return fmt.Errorf("cannot write %s: it is a directory", path)
		}
		for _, other := range taken {
			if used, _ := os.Stat(other); os.SameFile(file, used) || filepath.Clean(path) == filepath.Clean(other) {
				return fmt.Errorf("cannot write %s: another flag names the same file", path)
			}
		}
		taken = append(taken, path)
	}
	return nil
}

// commandLine goes on the page, whose tables do not state every setting.
func (o *options) commandLine() string {
	words := []string{"sim"}
	for _, arg := range o.args {
		if strings.Contains(arg, " ") {
			arg = `"` + arg + `"`
		}
		words = append(words, arg)
	}
	return strings.Join(words, " ")
}

// write gives every output that was asked for, even if one of them fails.
func (o *options) write(stdout io.Writer, page report.Page, runs []record) error {
	var text, sheet bytes.Buffer
	var errs []error
	if runs != nil {
		errs = append(errs, writeRecords(&sheet, runs))
	} else {
		errs = append(errs, writeSheets(&sheet, page.Tables))
	}
	switch {
	case o.csv == "-":
		text.Write(sheet.Bytes())
	case o.json:
		errs = append(errs, writeJSON(&text, runs))
	default:
		for i, t := range page.Tables {
			if i > 0 {
				text.WriteByte('\n')
			}
			if o.markdown {
				writeMarkdown(&text, t)
			} else {
				writeText(&text, t)
			}
		}
	}
	_, err := text.WriteTo(stdout)
	errs = append(errs, err)
	if o.csv != "" && o.csv != "-" {
		errs = append(errs, os.WriteFile(o.csv, sheet.Bytes(), 0o666))
	}
	if o.html != "" {
		errs = append(errs, page.WriteFile(o.html))
	}
	return errors.Join(errs...)
}

func writeText(w *bytes.Buffer, t report.Table) {
	if t.Title != "" {
		fmt.Fprintln(w, t.Title)
	}
	columns := tabwriter.NewWriter(w, 0, 0, 3, ' ', 0)
	for _, row := range append([][]string{t.Header}, t.Rows...) {
		fmt.Fprintln(columns, strings.Join(row, "\t"))
	}
	columns.Flush()
	if t.Note != "" {
		fmt.Fprintln(w, t.Note)
	}
}

func writeMarkdown(w *bytes.Buffer, t report.Table) {
	escape := strings.NewReplacer("|", `\|`, "<", `\<`, "\n", " ").Replace
	line := func(cells []string) {
		for _, c := range cells {
			fmt.Fprintf(w, "| %s ", escape(c))
		}
		w.WriteString("|\n")
	}
	if t.Title != "" {
		fmt.Fprintf(w, "**%s**\n\n", escape(t.Title))
	}
	line(t.Header)
	fmt.Fprintf(w, "%s|\n", strings.Repeat("|---", len(t.Header)))
	for _, row := range t.Rows {
		line(row)
	}
	if t.Note != "" {
		fmt.Fprintf(w, "\n%s\n", escape(t.Note))
	}
}

// writeSheets writes a row for each cell of a study's tables, so that tables of
// any shape fit in one file. An estimate is split into its mean and margin.
func writeSheets(w io.Writer, tables []report.Table) error {
	rows := [][]string{{"table", "row", "label", "column", "value", "margin"}}
	for _, t := range tables {
		for n, row := range t.Rows {
			for i := 1; i < min(len(row), len(t.Header)); i++ {
				value, margin, _ := strings.Cut(row[i], " ± ")
				rows = append(rows, []string{
					textfile.Cell(t.Title), strconv.Itoa(n + 1), textfile.Cell(row[0]), textfile.Cell(t.Header[i]),
					numberOrText(value), numberOrText(margin),
				})
			}
		}
	}
	return csv.NewWriter(w).WriteAll(rows)
}

func numberOrText(value string) string {
	if _, err := strconv.ParseFloat(value, 64); err == nil {
		return value
	}
	return textfile.Cell(value)
}
