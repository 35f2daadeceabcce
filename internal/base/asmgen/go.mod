module github.com/ballsample/ballsample/internal/base/asmgen

go 1.26.0
