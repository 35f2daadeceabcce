package printable

import "testing"

func TestNamesStayText(t *testing.T) {
	for name, want := range map[string]string{
		"layers.0/σ 重み": "layers.0/σ 重み", "a\x1b[2Jb\n\tc": `a\x1b[2Jb\n\tc`, "\xff\u202e\u009b": `\xff\u202e\u009b`,
		"=SUM(A1)": "'=SUM(A1)", " @x": "' @x", "a-b": "a-b",
	} {
		if got := Cell(name); got != want {
			t.Errorf("Cell(%q) = %q, want %q", name, got, want)
		}
	}
}
