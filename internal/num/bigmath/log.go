package bigmath

import (
	"math/big"
	"sync"

	"github.com/ALTree/bigfloat"
)

// piCache guards bigfloat's cached π, which bigfloat.Log rewrites without a lock
// when it needs more bits than any call before.
var piCache struct {
	sync.RWMutex
	prec uint // calls up to this precision only read the cache
}

// Log returns the natural logarithm of the positive x.
func Log(x *big.Float, prec uint) *big.Float {
	one := Int(1)
	if x.Cmp(one) == 0 {
		return New(prec)
	}
	// bigfloat.Log's error is absolute, so near 1 it needs the bits that cancel.
	const guard = 16
	cancelled := uint(max(0, SharedBits(x, one)))
	arg := New(prec + cancelled + guard).Set(x)

	piCache.RLock()
	if arg.Prec() <= piCache.prec {
		defer piCache.RUnlock()
	} else {
		piCache.RUnlock()
		piCache.Lock()
		defer piCache.Unlock()
		piCache.prec = max(piCache.prec, arg.Prec())
	}
	return bigfloat.Log(arg).SetPrec(prec)
}
