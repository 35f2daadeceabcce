module github.com/ballsample/ballsample/internal/asmgen

go 1.26.0
