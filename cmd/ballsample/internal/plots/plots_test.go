package plots

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
)

func labels(ticks []plot.Tick) (texts []string) {
	for _, t := range ticks {
		if t.Label != "" {
			texts = append(texts, t.Label)
		}
	}
	return texts
}

func TestLabelsAreShort(t *testing.T) {
	for want, ticks := range map[string][]plot.Tick{
		"1e-05 0.0001 0.001 0.01":               logTicks(9e-6, 0.03),
		"5 10 20 50 100":                        logTicks(4, 120),
		"1e-30 1e-25 1e-20 1e-15 1e-10 1e-05 1": logTicks(1e-33, 1),
		"-0.2 0 0.2 0.4 0.6":                    roundTicks(-0.2, 0.7),
		"1 2 3":                                 wholeTicks(1, 3),
		"1 2 5 0":                               countTicks(0, 9),
	} {
		if got := strings.Join(labels(ticks), " "); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestEveryAxisGetsAFewTrueLabels(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		low, growth := math.Pow(10, 200*random.Float64()-100), math.Pow(10, -8*random.Float64())
		for _, ticks := range [][]plot.Tick{roundTicks(low, low*(1+growth)), logTicks(low, low*(1+1/growth))} {
			texts := labels(ticks)
			wrong := slices.ContainsFunc(ticks, func(t plot.Tick) bool {
				value, _ := strconv.ParseFloat(t.Label, 64)
				return t.Label != "" && (value != t.Value || len(t.Label) > 17)
			})
			if wrong || len(texts) < 2 || len(texts) > 9 {
				t.Fatalf("from %v, by %v: %v", low, growth, texts)
			}
		}
	}
}

func TestEveryRangeOfCountsHasWholeLabels(t *testing.T) {
	for n := 2; n < 3000; n++ {
		if texts := labels(wholeTicks(1, float64(n))); len(texts) < 2 || strings.Contains(strings.Join(texts, ""), ".") {
			t.Errorf("1 to %d: %v", n, texts)
		}
	}
}

func TestEachFormatIsWritten(t *testing.T) {
	series := Series{Name: "σ", X: []float64{1, 2}, Y: []float64{0, 3}, Bars: []Bar{{0, 1}, {-1, 4}}}
	for format, start := range map[string]string{"png": "\x89PNG", "svg": "<?xml", "pdf": "%PDF"} {
		var file bytes.Buffer
		err := Write(&file, format, Panel{LogY: true, Series: slices.Repeat([]Series{series}, 20)})
		if err != nil || !strings.HasPrefix(file.String(), start) {
			t.Errorf("%s: %v", format, err)
		}
	}
}

func TestThePlotsOwnLettersHaveOutlines(t *testing.T) {
	face := plot.DefaultTextHandler.Cache().Lookup(plot.DefaultFont, 10)
	for _, letter := range "σΣ−" {
		if path := outline(face, vg.Point{}, letter); len(path) < 4 {
			t.Errorf("%c has %d pieces", letter, len(path))
		}
	}
}
