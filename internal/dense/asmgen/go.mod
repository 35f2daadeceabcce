module github.com/ballsample/ballsample/internal/dense/asmgen

go 1.26.0
