package bigmath

import (
	"math/big"
	"sync"
	"testing"
)

// seriesLog returns log((1+z)/(1−z)) = 2(z + z³/3 + …).
func seriesLog(z *big.Float, prec uint) *big.Float {
	sum, power, square := New(prec), New(prec).Set(z), New(prec).Mul(z, z)
	for k := int64(1); Log2(power) > Log2(z)-float64(prec); k += 2 {
		sum.Add(sum, New(prec).Quo(power, Int(k)))
		power.Mul(power, square)
	}
	return sum.Add(sum, sum)
}

// Under -race this also shows that bigfloat's π cache is guarded above 1024 bits.
func TestLogIsAccurateConcurrentlyAndNearOne(t *testing.T) {
	var wg sync.WaitGroup
	for _, prec := range []uint{53, 256, 1100, 1500, 2100, 3000} {
		for _, z := range []*big.Float{big.NewFloat(0.5), big.NewFloat(-0.7), Exp2(-200), big.NewFloat(-0x1p-900)} {
			wg.Go(func() {
				wide := prec + 1000
				x := New(wide).Quo(New(wide).Add(Int(1), z), New(wide).Sub(Int(1), z))
				if bits := SharedBits(Log(x, prec), seriesLog(z, wide)); bits < float64(prec)-1 {
					t.Errorf("z = %.3g at %d bits: %.0f are right", z, prec, bits)
				}
			})
		}
	}
	wg.Wait()
}

func TestPow(t *testing.T) {
	want := new(big.Float).SetInt(new(big.Int).Exp(big.NewInt(3), big.NewInt(100_001), nil))
	if bits := SharedBits(Pow(Int(3), 100_001, 200), want); bits < 199 {
		t.Errorf("%.0f bits are right", bits)
	}
}

func TestText(t *testing.T) {
	for _, c := range []struct {
		value  string
		digits int
		want   string
	}{
		{"0", 5, "0"}, {"0.5", 4, "0.5000"}, {"0.99996", 4, "1.000"}, {"-0.000123456", 3, "-0.000123"},
		{"0.0000123456", 3, "1.23e-05"}, {"123.456", 3, "123"}, {"123.456", 5, "123.46"}, {"123.456", 1, "1e+02"},
		{"9.9996e-5000", 4, "1.000e-4999"}, {"-1.2345678e40000000", 6, "-1.23457e+40000000"},
	} {
		x, _ := New(200).SetString(c.value)
		if got := Text(x, c.digits); got != c.want {
			t.Errorf("Text(%s, %d) = %s, want %s", c.value, c.digits, got, c.want)
		}
	}
}
