package study

import (
	"encoding/json"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/num/lawtest"
	"github.com/ballsample/ballsample/study/internal/uniformity"
)

// A target is a sample's design on the ball of another norm, or of blocks. All samples here have
// complex entries, whose imaginary parts are dropped for a real target.
type target struct {
	design
	ball      string
	isComplex bool
}

func (g target) String() string {
	return fmt.Sprintf("%v, %s%s", g.design, map[bool]string{true: "complex "}[g.isComplex], g.ball)
}

func (g target) blocks() []ball.Block {
	blocks, _ := ball.ParseBlocks(g.ball) // nil for a norm
	return blocks
}

func blockTarget(text string, count int) target {
	s := must(ball.NewBlocks(must(ball.ParseBlocks(text)), ball.Config{Radius: 1}))
	n, m := s.Dims()
	return target{design{n, m, count}, text, s.Complex()}
}

func (g target) draw(t *testing.T, seed uint64) (data []complex128) {
	var s *ball.Sampler
	if g.blocks() != nil {
		s = must(ball.NewBlocks(g.blocks(), ball.Config{Radius: 1, Seed: seed}))
	} else {
		s = must(ball.New(ball.Config{Rows: g.n, Cols: g.m, Radius: 1, Seed: seed, Norm: ball.Norm(g.ball)}))
	}
	if g.isComplex {
		must(0, ball.Stream(t.Context(), s, 0, g.count, func(z []complex128) error {
			data = append(data, z...)
			return nil
		}))
		return data
	}
	must(0, ball.Stream(t.Context(), s, 0, g.count, func(x []float64) error {
		data = append(data, lawtest.Map(x, func(x float64) complex128 { return complex(x, 0) })...)
		return nil
	}))
	return data
}

func (g target) check(t *testing.T, data []complex128, c CheckConfig) (r *CheckReport) {
	c.Rows, c.Cols, c.Radius = g.n, g.m, 1
	if c.Alpha == 0 {
		c.Alpha = 0.01
	}
	if c.Blocks = g.blocks(); c.Blocks == nil {
		c.Norm = ball.Norm(g.ball)
	}
	if g.isComplex {
		r = must(Check(t.Context(), data, c))
	} else {
		reals := lawtest.Map(data, func(z complex128) float64 { return real(z) })
		r = must(Check(t.Context(), reals, c))
	}
	must(json.Marshal(r)) // which fails on a NaN
	return r
}

func roundParts(data []complex128, round func(float64) float64) []complex128 {
	return dense.Recast[complex128](lawtest.Map(dense.Recast[float64](data), round))
}

func TestOtherBallsFalseAlarmRate(t *testing.T) {
	for _, g := range []target{
		{design{3, 4, 100}, "entrywise:1", false},
		{design{5, 2, 50}, "frobenius", true},
		{design{40, 50, 1}, "entrywise:3", false},
		{design{1, 2, 500}, "entrywise:inf", true},
		{design{6, 3, 50}, "induced:1", false},
		{design{20, 30, 1}, "induced:inf", true},
		blockTarget("real-scalar:2,real:2x3:2@0.5,symmetric:3", 40),
		blockTarget("complex-scalar:2,hermitian:3,real-scalar:1", 40),
		blockTarget("symmetric:20,real:20x20", 1),
		blockTarget("complex:2x2,real:1x3,real-scalar:1", 200),
	} {
		t.Run(g.String(), func(t *testing.T) {
			trial := func(_ design, seed uint64, round func(float64) float64, c CheckConfig) *CheckReport {
				return g.check(t, roundParts(g.draw(t, seed), round), c)
			}
			falseAlarms(t, []design{g.design}, 2, trial)
		})
	}
}

func TestLargeRoundedSamplesOfOtherBallsPass(t *testing.T) {
	scale := 1 + *trials/50
	for _, g := range []target{
		{design{1, 2, 20_000 * scale}, "entrywise:inf", false},
		{design{2, 20_000 * scale, 1}, "entrywise:inf", true},
		{design{2, 20_000 * scale, 1}, "entrywise:100", false},
		{design{2, 2, 10_000 * scale}, "entrywise:1e300", false},
		{design{3, 2, 5000 * scale}, "entrywise:1.5", true},
		{design{2, 20_000 * scale, 1}, "induced:1", false},
		{design{200, 200, scale}, "frobenius", false},
		blockTarget("symmetric:1,symmetric:2", 4000*scale),
		blockTarget("hermitian:5", 1000*scale),
		blockTarget("symmetric:140", scale),
	} {
		data := g.draw(t, 1)
		for _, r := range roundings {
			report := g.check(t, roundParts(data, r.round), CheckConfig{Digits: r.digits, Rounding: r.absolute})
			if rejected(report) || r.name == "float32" && report.Uniform == nil {
				t.Errorf("%v, %s: %s %+v", g, r.name, report.Verdict, report.Tests)
			}
		}
	}
}

func modulusSum(z []complex128, p float64) (sum float64) {
	for _, entry := range z {
		sum += math.Pow(cmplx.Abs(entry), p)
	}
	return sum
}

// byRejection fills entries from the cube, and keeps what is inside. That test may first impose a structure.
func (g target) byRejection(inside func(z []complex128) bool) (data []complex128) {
	r := rand.New(rand.NewPCG(1, 2))
	for z := make([]complex128, g.n*g.m); len(data) < g.count*len(z); {
		for k := range z {
			z[k] = complex(2*r.Float64()-1, 0)
			if g.isComplex {
				z[k] += complex(0, 2*r.Float64()-1)
			}
		}
		if inside(z) {
			data = append(data, z...)
		}
	}
	return data
}

func spectralNorm(n, m int, z []complex128) float64 {
	return lawtest.SingularValues(lawtest.RealForm(n, m, z))[0]
}

func TestOtherBallsAcceptRejectionSampling(t *testing.T) {
	within := func(p float64) func([]complex128) bool {
		return func(z []complex128) bool { return modulusSum(z, p) <= 1 }
	}
	for g, inside := range map[target]func(z []complex128) bool{
		{design{2, 2, 3000}, "entrywise:1", false}:   within(1),
		{design{1, 2, 3000}, "entrywise:1", true}:    within(1),
		{design{3, 2, 3000}, "frobenius", false}:     within(2),
		{design{2, 2, 3000}, "entrywise:4.5", true}:  within(4.5),
		{design{2, 3, 3000}, "entrywise:inf", false}: func([]complex128) bool { return true },
		{design{2, 3, 2000}, "induced:inf", false}: func(z []complex128) bool {
			return within(1)(z[:3]) && within(1)(z[3:])
		},
		{design{2, 3, 2000}, "induced:1", false}: func(z []complex128) bool {
			return cmplx.Abs(z[0])+cmplx.Abs(z[3]) <= 1 && cmplx.Abs(z[1])+cmplx.Abs(z[4]) <= 1 &&
				cmplx.Abs(z[2])+cmplx.Abs(z[5]) <= 1
		},
		blockTarget("symmetric:3", 2000): func(z []complex128) bool {
			z[3], z[6], z[7] = z[1], z[2], z[5]
			return spectralNorm(3, 3, z) <= 1
		},
		blockTarget("hermitian:2,complex-scalar:2@0.5", 2000): func(z []complex128) bool {
			block, scalar := []complex128{complex(real(z[0]), 0), z[1], cmplx.Conj(z[1]), complex(real(z[2]), 0)}, z[3]/2
			clear(z)
			z[0], z[1], z[4], z[5], z[10], z[15] = block[0], block[1], block[2], block[3], scalar, scalar
			return cmplx.Abs(scalar) <= 0.5 && spectralNorm(2, 2, block) <= 1
		},
	} {
		if r := g.check(t, g.byRejection(inside), CheckConfig{}); r.Uniform == nil || !*r.Uniform {
			t.Errorf("%v: %s %+v", g, r.Verdict, r.Tests)
		}
	}
}

// A mistake spoils one exact draw z.
type mistake func(r *rand.Rand, z []complex128)

func scale(z []complex128, factor float64) {
	for k := range z {
		z[k] *= complex(factor, 0)
	}
}

func gaussianDirection(r *rand.Rand, z []complex128) {
	norm := modulusSum(z, 1)
	for k := range z {
		z[k] = complex(r.NormFloat64(), 0)
	}
	scale(z, norm/modulusSum(z, 1))
}

func uniformRadius(r *rand.Rand, z []complex128) { scale(z, r.Float64()/math.Sqrt(modulusSum(z, 2))) }

func uniformModuli(r *rand.Rand, z []complex128) {
	for k := range z {
		z[k] = cmplx.Rect(r.Float64(), cmplx.Phase(z[k]))
	}
}

func oneSign(_ *rand.Rand, z []complex128) {
	for k := range z {
		z[k] = complex(cmplx.Abs(z[k]), 0)
	}
}

func transposed(_ *rand.Rand, z []complex128) {
	n := int(math.Sqrt(float64(len(z))))
	for i := range n {
		for j := range i {
			z[i*n+j], z[j*n+i] = z[j*n+i], z[i*n+j]
		}
	}
}

// secondBlock returns a mistake that sets the second of two n×n blocks from the first.
func secondBlock(n int, entry func(r *rand.Rand, first complex128) complex128) mistake {
	return func(r *rand.Rand, z []complex128) {
		for i := range n {
			for j := range n {
				z[(n+i)*2*n+n+j] = entry(r, z[i*2*n+j])
			}
		}
	}
}

// lagged returns a mistake that sets the second of two n×n blocks to the first of the draw before.
func lagged(n int) mistake {
	var before []complex128
	return func(_ *rand.Rand, z []complex128) {
		for i := 0; i < n && before != nil; i++ {
			copy(z[(n+i)*2*n+n:][:n], before[i*2*n:])
		}
		before = z
	}
}

func TestOtherBallsPower(t *testing.T) {
	const independence = uniformity.GroupIndependence
	same := func(_ *rand.Rand, first complex128) complex128 { return first }
	for _, c := range []struct {
		name    string
		target  target
		group   string
		mistake mistake
	}{
		{"a Gaussian direction", target{design{3, 4, 300}, "entrywise:1", false}, "directions", gaussianDirection},
		{"a Gaussian direction", target{design{60, 60, 1}, "entrywise:1", false}, "directions", gaussianDirection},
		{"a uniform radius", target{design{3, 4, 100}, "frobenius", false}, "norms", uniformRadius},
		{"a uniform radius", target{design{30, 30, 1}, "frobenius", false}, "norms", uniformRadius},
		{"a radius 1% small", target{design{3, 4, 1000}, "entrywise:3", true}, "norms",
			func(_ *rand.Rand, z []complex128) { scale(z, 0.99) }},
		{"a uniform modulus", target{design{3, 4, 100}, "entrywise:inf", true}, "norms", uniformModuli},
		{"a uniform modulus", blockTarget("complex-scalar:1", 300), "block 1", uniformModuli},
		{"one sign", target{design{3, 4, 100}, "entrywise:1", false}, "directions", oneSign},
		{"one sign", blockTarget("real-scalar:3", 100), "block 1", oneSign},
		{"rows for columns", target{design{4, 4, 100}, "induced:1", false}, "membership", transposed},
		{"rows for columns", target{design{30, 30, 1}, "induced:inf", true}, "membership", transposed},
		{"one draw for two blocks", blockTarget("real-scalar:1,real-scalar:1", 300), independence, secondBlock(1, same)},
		{"one draw for two blocks", blockTarget("complex:12,complex:12", 1), independence, secondBlock(12, same)},
		{"one draw for two blocks", blockTarget("symmetric:3,symmetric:3", 100), independence, secondBlock(3, same)},
		{"one modulus for two blocks", blockTarget("complex-scalar:1,complex-scalar:1", 300), independence,
			secondBlock(1, func(r *rand.Rand, z complex128) complex128 {
				return z * cmplx.Rect(1, 2*math.Pi*r.Float64())
			})},
		{"opposite phases", blockTarget("complex:1x1,complex:1x1", 300), independence,
			secondBlock(1, func(r *rand.Rand, z complex128) complex128 {
				return cmplx.Rect(math.Sqrt(r.Float64()), -cmplx.Phase(z))
			})},
		{"a turned phase", blockTarget("complex:1x1,complex:1x1", 300), independence,
			secondBlock(1, func(r *rand.Rand, z complex128) complex128 {
				return cmplx.Rect(math.Sqrt(r.Float64()), cmplx.Phase(z)+math.Pi/2)
			})},
		{"the previous draw", blockTarget("real:2,real:2", 200), independence, lagged(2)},
		{"the previous draw", blockTarget("real:30,real:30", 6), independence, lagged(30)},
		{"one sign at two places", blockTarget("real:3,real:3", 200), independence, func(_ *rand.Rand, z []complex128) {
			if real(z[1])*real(z[5*6+3]) < 0 {
				scale(z[3*6:], -1)
			}
		}},
		{"the rows in another order", blockTarget("real:40,real:40", 60), independence,
			func(_ *rand.Rand, z []complex128) {
				for i := range 40 {
					copy(z[(40+i)*80+40:][:40], z[(i+1)%40*80:])
				}
			}},
		{"a fresh draw for a copy", blockTarget("real-scalar:2", 100), "structure",
			secondBlock(1, func(r *rand.Rand, _ complex128) complex128 { return complex(2*r.Float64()-1, 0) })},
		{"a small entry outside", blockTarget("real:2,real:1x2", 100), "structure",
			func(_ *rand.Rand, z []complex128) { z[2] = 1e-9 }},
		{"a complex entry in a real block", blockTarget("real-scalar:1,complex:2", 100), "structure",
			func(_ *rand.Rand, z []complex128) { z[0] += 1e-9i }},
		{"a symmetric block for a Hermitian one", blockTarget("hermitian:2", 100), "structure",
			func(_ *rand.Rand, z []complex128) { z[2] = z[1] }},
		{"a real block for a complex one", blockTarget("complex:2", 100), "block 1", func(_ *rand.Rand, z []complex128) {
			copy(z, lawtest.Map(z, func(z complex128) complex128 { return complex(real(z), 0) }))
		}},
		{"a symmetric block 2% small", blockTarget("symmetric:4", 1000), "block 1",
			func(_ *rand.Rand, z []complex128) { scale(z, 0.98) }},
		{"a symmetric block with eigenvalues below −1", blockTarget("symmetric:2", 100), "membership",
			func(_ *rand.Rand, z []complex128) { z[0], z[3] = z[0]-0.1, z[3]-0.1 }},
		{"a symmetric block with fixed eigenvectors", blockTarget("symmetric:2", 300), "block 1",
			func(_ *rand.Rand, z []complex128) {
				mean, half := real(z[0]+z[3])/2, math.Hypot(real(z[0]-z[3])/2, real(z[1]))
				copy(z, []complex128{complex(mean+half, 0), 0, 0, complex(mean-half, 0)})
			}},
	} {
		count, caught := max(*trials/10, 1), 0
		for seed := range uint64(count) {
			r, data := rand.New(rand.NewPCG(seed, 1)), c.target.draw(t, seed)
			for z := range slices.Chunk(data, c.target.n*c.target.m) {
				c.mistake(r, z)
			}
			report := c.target.check(t, data, CheckConfig{})
			if rejected(report) {
				caught++
			}
			if *trials == 0 && firstFailure(report) != c.group {
				t.Errorf("%s, %v: blamed %s", c.name, c.target, firstFailure(report))
			}
		}
		if caught < count*9/10 || caught == 0 {
			t.Errorf("%s, %v: caught %d of %d", c.name, c.target, caught, count)
		}
		t.Logf("%s, %v: %.2f", c.name, c.target, float64(caught)/float64(count))
	}
}

func TestLargestNormOfSelfAdjointBlocks(t *testing.T) {
	for _, g := range []target{
		blockTarget("symmetric:5", 50), blockTarget("hermitian:20", 2), blockTarget("symmetric:130", 1),
	} {
		for _, factor := range []float64{1, -1, 1.5, 1e200} {
			data, want := g.draw(t, 1), 0.0
			for z := range slices.Chunk(data, g.n*g.m) {
				want = max(want, math.Abs(factor)*spectralNorm(g.n, g.m, z))
			}
			scale(data, factor)
			r := g.check(t, data, CheckConfig{})
			if math.Abs(r.LargestNorm/want-1) > 1e-9 || r.Outside > 0 != (factor > 1) {
				t.Errorf("%v times %g: the norm is %v, want %v; %d outside",
					g, factor, r.LargestNorm, want, r.Outside)
			}
		}
	}
}

func TestDegenerateDataOnOtherBalls(t *testing.T) {
	for _, g := range []target{
		{design{3, 3, 50}, "entrywise:1.5", false}, {design{3, 3, 50}, "induced:1", true},
		{design{3, 3, 50}, "entrywise:inf", false}, blockTarget("symmetric:3", 50), blockTarget("complex:2,real:1", 50),
	} {
		for _, value := range []complex128{0, 1e-300, 0.01, 1, 1e300} {
			r := g.check(t, slices.Repeat([]complex128{value}, g.n*g.m*g.count), CheckConfig{})
			if !rejected(r) {
				t.Errorf("%v, all %v: %s", g, value, r.Verdict)
			}
		}
	}
}

func TestAFlawIsNamed(t *testing.T) {
	g := blockTarget("real:2x1:2,real-scalar:1", 3)
	data := g.draw(t, 1)
	data[g.n*g.m+3*g.m+1] = 0.5
	want := "In matrix 2, entry (4, 2) of block 1 should repeat entry (2, 1)."
	if r := g.check(t, data, CheckConfig{}); !strings.HasSuffix(r.Verdict, want) {
		t.Error(r.Verdict)
	}
}
