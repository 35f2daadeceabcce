package main

import (
	"io"
)

// lawResults are those of several singular values, in answer to the same questions.
type lawResults []lawResult

func (all lawResults) report() report {
	first, tables := all[0], all.tables()
	return report{
		json: struct {
			Rows    int        `json:"n"`
			Cols    int        `json:"m"`
			Complex bool       `json:"complex,omitempty"`
			Digits  int        `json:"digits"`
			Values  lawResults `json:"values"`
			Proved  bool       `json:"proved,omitempty"`
		}{first.Rows, first.Cols, first.Complex, first.Digits, all, first.Proved},
		csv: all.indexed(lawResult.flat),
		table: func(w io.Writer) {
			printf(w, "Singular values of a %s matrix\n", first.size())
			for _, table := range tables {
				printf(w, "\n")
				align(w, table)
			}
		},
	}
}

// tables has one for each list that was asked for, or else one for everything.
func (all lawResults) tables() (tables [][][]string) {
	if !all[0].isList() && all[0].lists() != nil {
		return [][][]string{all.indexed(lawResult.flat)}
	}
	for i := range all[0].lists() {
		tables = append(tables, all.indexed(func(r lawResult) [][]string { return r.lists()[i] }))
	}
	return tables
}

// indexed stacks a table of each result under one heading, with the index in front.
func (all lawResults) indexed(tableOf func(lawResult) [][]string) [][]string {
	rows := [][]string{append([]string{"index"}, tableOf(all[0])[0]...)}
	for _, r := range all {
		for _, row := range tableOf(r)[1:] {
			rows = append(rows, append([]string{r.Index.String()}, row...))
		}
	}
	return rows
}

// flat returns every answer in one table. That has a single row, unless a list was asked for.
func (r lawResult) flat() [][]string {
	if r.isList() {
		return joined(r.lists())
	}
	table := make([][]string, 2)
	for _, part := range r.lists() {
		table[0], table[1] = append(table[0], part[0]...), append(table[1], part[1]...)
	}
	return table
}
