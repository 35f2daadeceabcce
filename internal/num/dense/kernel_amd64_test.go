//go:build !purego

package dense

import "testing"

func TestWinogradsKernelComesFirstOnlyWhereItWasMeasuredToWin(t *testing.T) {
	const zen4, zen5, sapphireRapids = 0x00a10f11, 0x00b00f21, 0x000806f8
	if !winogradWins("AuthenticAMD", zen4) || winogradWins("AuthenticAMD", zen5) ||
		winogradWins("GenuineIntel", sapphireRapids) || winogradWins("HygonGenuine", zen4) {
		t.Error("it is chosen on the wrong CPUs")
	}
}
