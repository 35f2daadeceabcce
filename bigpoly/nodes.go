package bigpoly

import "math"

// Nodes returns n Chebyshev points of [−1, 1] in Leja order, in which every
// prefix is well spread too. One list thus serves polynomials of all degrees below n.
func Nodes(n int) []float64 {
	nodes := make([]float64, n)
	for j := range nodes {
		nodes[j] = math.Cos(math.Pi * (float64(j) + 0.5) / float64(n))
	}
	// Each next node maximises the product of its distances to those before it.
	logDistance := make([]float64, n)
	for next := 1; next < n; next++ {
		best := next
		for j := next; j < n; j++ {
			logDistance[j] += math.Log(math.Abs(nodes[j] - nodes[next-1]))
			if logDistance[j] > logDistance[best] {
				best = j
			}
		}
		nodes[next], nodes[best] = nodes[best], nodes[next]
		logDistance[next], logDistance[best] = logDistance[best], logDistance[next]
	}
	return nodes
}
