//go:build !linux

package helper

import (
	"os"
	"time"
)

func linger(*os.File, time.Duration) {}
