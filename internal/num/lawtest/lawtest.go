// Package lawtest gives tests references for the uniform law that share no code
// with the samplers: plain rejection, closed forms, and exact rational integration.
package lawtest

import (
	"flag"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

// Level is the p-value above which a seeded test passes a right sampler, and below
// which it must put a slightly wrong one.
const Level = 1e-4

// UniformP returns the Kolmogorov–Smirnov p-value for uniformity on [0, 1].
func UniformP(u []float64) float64 {
	n, distance := float64(len(u)), 0.0
	for i, x := range slices.Sorted(slices.Values(u)) {
		distance = max(distance, x-float64(i)/n, float64(i+1)/n-x)
	}
	return min(1, 2*math.Exp(-2*n*distance*distance))
}

// SameP returns the two-sample Kolmogorov–Smirnov p-value.
func SameP(x, y []float64) float64 {
	distance := stat.KolmogorovSmirnov(slices.Sorted(slices.Values(x)), nil, slices.Sorted(slices.Values(y)), nil)
	n := float64(len(x)) * float64(len(y)) / float64(len(x)+len(y))
	return min(1, 2*math.Exp(-2*n*distance*distance))
}

// SameRowsP compares two samples of vectors coordinate by coordinate, and returns
// the Bonferroni p-value.
func SameRowsP(x, y [][]float64) float64 {
	p := 1.0
	for j := range x[0] {
		at := func(row []float64) float64 { return row[j] }
		p = min(p, SameP(Map(x, at), Map(y, at))*float64(len(x[0])))
	}
	return p
}

// MeanP returns the p-value for the sample's mean being want.
func MeanP(x []float64, want float64) float64 {
	mean, sd := stat.MeanStdDev(x, nil)
	return math.Erfc(math.Abs(mean-want) / sd * math.Sqrt(float64(len(x))/2))
}

// SpectrumP tests rows of singular values against two closed forms: a power of σ₁
// is uniform, and the mean of Σσ² is known.
func SpectrumP(sigma [][]float64, n, m int, isComplex bool) float64 {
	power, order := float64(n*m), float64(n+m+1)
	if isComplex {
		power, order = 2*power, order-1
	}
	top := Map(sigma, func(s []float64) float64 { return math.Pow(s[0], power) })
	squares := Map(sigma, func(s []float64) float64 { v := mat.NewVecDense(len(s), s); return mat.Dot(v, v) })
	return 2 * min(UniformP(top), MeanP(squares, float64(n*m)/order))
}

// Map applies f to each element.
func Map[T, U any](x []T, f func(T) U) []U {
	y := make([]U, len(x))
	for i := range x {
		y[i] = f(x[i])
	}
	return y
}

// SingularValues returns those of a, in decreasing order.
func SingularValues(a *mat.Dense) []float64 {
	var svd mat.SVD
	svd.Factorize(a, mat.SVDNone)
	return svd.Values(nil)
}

// RealForm returns [Re −Im; Im Re] for a row-major complex matrix. It has each of that
// matrix's singular values twice.
func RealForm(n, m int, z []complex128) *mat.Dense {
	a := mat.NewDense(2*n, 2*m, nil)
	for k, x := range z {
		i, j := k/m, k%m
		a.Set(i, j, real(x))
		a.Set(n+i, m+j, real(x))
		a.Set(n+i, j, imag(x))
		a.Set(i, m+j, -imag(x))
	}
	return a
}

// Rejection draws count matrices by plain rejection, complex ones in RealForm. Its
// proposals have rows uniform on the Euclidean unit ball, which every row lies in.
func Rejection(n, m, count int, isComplex bool) []*mat.Dense {
	r := rand.New(rand.NewPCG(uint64(n), uint64(m)))
	dimension := float64(m)
	if isComplex {
		dimension *= 2
	}
	var accepted []*mat.Dense
	for z := make([]complex128, n*m); len(accepted) < count; {
		for row := range slices.Chunk(z, m) {
			squares := 0.0
			for j := range row {
				re, im := r.NormFloat64(), 0.0
				if isComplex {
					im = r.NormFloat64()
				}
				row[j], squares = complex(re, im), squares+re*re+im*im
			}
			scale := complex(math.Pow(r.Float64(), 1/dimension)/math.Sqrt(squares), 0)
			for j := range row {
				row[j] *= scale
			}
		}
		a := RealForm(n, m, z)
		if !isComplex {
			a = mat.DenseCopyOf(a.Slice(0, n, 0, m))
		}
		if SingularValues(a)[0] <= 1 {
			accepted = append(accepted, a)
		}
	}
	return accepted
}

// RunSeeded runs a package's tests with rapid's property tests on a fixed seed,
// unless -rapid.seed gives another. 0 asks for a random one.
func RunSeeded(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	m.Run()
}
