package rng

import (
	"encoding/binary"
	"math"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
)

// The streams that go with one of purpose p have the same seed, name, draw and block, and these purposes:
//
//	p + spareOffset               its spare stream
//	p + k·continuationOffset      the digits that follow its k-th word, for k = 1, 2, …
//
// The words of a spare stream are continued in the same way.
const (
	spareOffset        = 1 << 8
	continuationOffset = 1 << 16
)

// ExactError bounds that of a variate of an [Exact], in units of its last bit.
const ExactError = 2

// An Exact gives the variates of a [Stream] with all their digits. Each word of the stream is the beginning of
// a uniform number, which goes on in a stream of its own. So asking for more bits refines the same variates.
//
// Their laws are exact. That takes a correction to the ziggurat, which replaces about 2 variates in 10¹³.
type Exact struct {
	table        *ziggurat
	words, spare source

	digits          []byte
	position, scale big.Int
	root, sum, cube big.Int
}

// Exact returns the variates of the stream for one block of one draw.
func (k Key) Exact(draw uint64, purpose Purpose, block uint64) *Exact {
	return &Exact{
		table: standardZiggurat,
		words: k.source(draw, purpose, block),
		spare: k.source(draw, purpose+spareOffset, block),
	}
}

// Normal sets dst to 2^bits times the variate that [Stream.Normal] rounds.
func (e *Exact) Normal(dst *big.Int, bits uint) { e.setNormal(dst, e.normal(), bits) }

// Chi sets dst to 2^bits times the root of the variate that [Stream.ChiSquared] rounds, for dof ≥ 2.
func (e *Exact) Chi(dst *big.Int, dof int, bits uint) {
	// With s = √(9d), the variate 2d·(1 + x/s)³ is 2(s+x)³/(9s).
	const guardBits = 16
	fine := bits + guardBits
	s, sum, cube := &e.root, &e.sum, &e.cube
	e.setNormal(sum, e.gammaNormal(dof), fine)
	bigmath.Root(s, cube.Lsh(cube.SetInt64(9*int64(dof)-6), 2*fine-1))
	sum.Add(sum, s)
	cube.Mul(e.position.Mul(sum, sum), sum.Abs(sum))
	e.position.Quo(cube.Lsh(cube, 1), sum.Mul(s, e.scale.SetInt64(9)))
	dst.Rsh(bigmath.Root(sum, &e.position), guardBits)
}

// gammaNormal returns the normal that Marsaglia and Tsang's method accepts for a χ² variate.
func (e *Exact) gammaNormal(dof int) normal {
	for d := float64(dof)/2 - 1.0/3; ; {
		x := e.normal()
		t := x.rounded / math.Sqrt(9*d)
		exactly := func(prec uint) (d, onePlusT *big.Float) {
			d = bigmath.New(prec).Quo(bigmath.Int(3*int64(dof)-2), bigmath.Int(6))
			t := bigmath.New(prec).Mul(d, bigmath.Int(9))
			t.Quo(e.float(x, prec), t.Sqrt(t))
			return d, t.Add(t, bigmath.Int(1))
		}
		positive := e.table.positive(1+t, func(prec uint) *big.Float {
			_, onePlusT := exactly(prec)
			return onePlusT
		})
		if !positive {
			continue
		}
		u := e.words.uniform()
		accepted := e.table.positive(math.Exp(3*d*logRemainder(t))-u.rounded(), func(prec uint) *big.Float {
			d, onePlusT := exactly(prec)
			bound := logAcceptance(e.float(x, prec), bigmath.Pow(onePlusT, 3, prec), d, prec)
			return bound.Sub(bound, bigmath.Log(u.float(prec), prec))
		})
		if accepted {
			return x
		}
	}
}

// A source is a stream whose words are continued.
type source struct {
	key         Key
	draw, block uint64
	purpose     Purpose
	stream      Stream
	used        Purpose // words
}

func (k Key) source(draw uint64, purpose Purpose, block uint64) source {
	return source{key: k, draw: draw, block: block, purpose: purpose, stream: k.Stream(draw, purpose, block)}
}

// A uniform is a number in (0, 1), whose digits beyond the first word are made when they are needed.
type uniform struct {
	word   uint64
	source *source
	number Purpose // of the word
}

func (s *source) uniform() uniform {
	s.used++
	return uniform{s.stream.Uint64(), s, s.used}
}

func (u uniform) continuation() Stream {
	s := u.source
	return s.key.Stream(s.draw, s.purpose+u.number*continuationOffset, s.block)
}

func (u uniform) rounded() float64 { return float64(int64(u.word>>1)) * 0x1p-63 }

func (u uniform) float(prec uint) *big.Float {
	rest := u.continuation()
	return rest.fractionAfter(u.word, prec)
}

// A normal is a variate whose digits are yet to be made.
type normal struct {
	rounded float64
	inTail  bool
	// In a layer, the word holds that layer and the position j, and the variate is (j+v)·2⁻⁵³ times the layer's
	// edge, where v is the word's continuation. In the tail this is the uniform behind the excess.
	uniform
}

func (e *Exact) setNormal(dst *big.Int, x normal, bits uint) {
	const positionBits, edgeBits = 53, 3 // no edge reaches 2^edgeBits
	if x.inTail {
		const guardBits = 16
		value := e.table.excess(x.uniform, bits+guardBits)
		value.Add(value, big.NewFloat(e.table.edges[1]))
		value.SetMantExp(value, int(bits)).Int(dst)
	} else {
		// For a negative j, the digits of |j+v| are the complements of those of j and of v.
		j, rest := int64(x.word)>>layerBits, x.continuation()
		flip := uint64(j >> 63)
		e.digits = binary.BigEndian.AppendUint64(e.digits[:0], uint64(j)^flip)
		known := positionBits
		for ; known < int(bits)+edgeBits; known += 64 {
			e.digits = binary.BigEndian.AppendUint64(e.digits, rest.Uint64()^flip)
		}
		edge, exp := math.Frexp(e.table.edges[e.table.layer(x.word)])
		e.position.Mul(e.position.SetBytes(e.digits), e.scale.SetInt64(int64(edge*0x1p53)))
		dst.Rsh(&e.position, uint(known+53-exp)-bits)
	}
	if math.Signbit(x.rounded) {
		dst.Neg(dst)
	}
}

// float returns a variate with an absolute error of about 2^−prec.
func (e *Exact) float(x normal, prec uint) *big.Float {
	var scaled big.Int
	e.setNormal(&scaled, x, prec)
	value := bigmath.New(prec).SetInt(&scaled)
	return value.SetMantExp(value, -int(prec))
}

// normal draws from the ziggurat, and keeps the variate with a chance that is in proportion to its layer's true area.
// The coins and the replacements come from the spare stream, so the later words keep their places.
func (e *Exact) normal() normal {
	z := e.table
	for words := &e.words; ; words = &e.spare {
		x := e.underDensity(words)
		coin := e.spare.uniform()
		kept := z.positive(z.roundedArea(x)/z.mostArea-coin.rounded(), func(prec uint) *big.Float {
			chance := z.area(x, prec)
			return chance.Sub(chance.Quo(chance, big.NewFloat(z.mostArea)), coin.float(prec))
		})
		if kept {
			return x
		}
	}
}

// underDensity follows [Stream.Normal] step by step.
func (e *Exact) underDensity(words *source) normal {
	for z := e.table; ; {
		x := normal{uniform: words.uniform()}
		layer := z.layer(x.word)
		edge, above := z.edges[layer], z.edges[layer+1]
		x.rounded = float64(int64(x.word)>>layerBits) * 0x1p-53 * edge
		underLayerAbove := z.positive(above-math.Abs(x.rounded), func(prec uint) *big.Float {
			value := e.float(x, prec)
			return value.Sub(big.NewFloat(above), value.Abs(value))
		})
		if underLayerAbove {
			return x
		}
		if layer == 0 {
			return z.tail(words, x.rounded)
		}
		u, low, high := words.uniform(), z.heights[layer], z.heights[layer+1]
		inWedge := z.positive(density(x.rounded)-low-u.rounded()*(high-low), func(prec uint) *big.Float {
			low, height := bigDensity(big.NewFloat(edge), prec), bigDensity(big.NewFloat(above), prec)
			height.Add(low, height.Mul(u.float(prec), height.Sub(height, low)))
			return height.Sub(bigDensity(e.float(x, prec), prec), height)
		})
		if inWedge {
			return x
		}
	}
}
