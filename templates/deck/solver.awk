# Stands in for a real simulator, which knows nothing of gopt: it reads its own input and prints its own log.
$1 != "*" { value[$1] = $2 }
END {
    pi = 3.141592653589793
    r = value["RADIUS"]
    h = value["HEIGHT"]
    metal = 2 * pi * r * (r + h)
    misfit = log(pi * r * r * h / value["VOLUME"])
    printf "metal area = %.4f\n", metal
    printf "total cost = %.12g\n", metal + 1000 * misfit * misfit
}
