package digits

import (
	"fmt"
	"math/big"
	"testing"

	"github.com/ballsample/ballsample/internal/num/ensemble"
	"github.com/ballsample/ballsample/internal/num/rng"
)

// BenchmarkRates times each step on one core, beside the time that cost.go gives for it.
func BenchmarkRates(b *testing.B) {
	for _, prec := range []uint{100, 240, 1070, 3400, 33_000} {
		for _, n := range []int{3, 6, 12, 25, 50, 200} {
			if n*int(prec) > 1e6 {
				continue
			}
			d := newDrawer(n, n, false, ensemble.Frame, int(prec-60)*3/10)
			a := newArithmetic(prec, n, 1)
			a.ctx, d.arithmetic = b.Context(), a
			x, texts, entries := a.zeros(n, n), make([]string, n*n), float64(n*n)
			place, _, _ := d.Spec.Places()
			run := func(step string, model float64, do func()) {
				b.Run(fmt.Sprintf("%s/%d/%d", step, prec, n), func(b *testing.B) {
					for b.Loop() {
						do()
					}
					b.ReportMetric(model, "model-ns/op")
				})
			}
			fill := func() { _ = ensemble.FillExact(a.ctx, 1, d.Spec, rng.Frame, x.Entries, 0, prec) }
			fill()
			run("normals", entries*normalNanos(prec), fill)
			run("print", entries*printNanos(prec), func() { _, _ = d.print(texts, place, x, big.NewRat(1, 1), 0) })
			run("product", min(productNanos(n, n, n, whole, prec)), func() {
				a.mul(x, x, whole)
				a.freeAfter(1)
			})
		}
	}
}
