# Stands in for a real simulator, which knows nothing of gopt: it reads its own input and writes its own files.
$1 != "*" { value[$1] = $2 }
END {
    modulus = value["MATERIAL"] == "steel" ? 210000 : 70000
    density = value["MATERIAL"] == "steel" ? 7.85e-6 : 2.7e-6
    span = value["LENGTH"]; load = value["LOAD"]; h = value["HEIGHT"]; t = value["THICKNESS"]
    inertia = t * h ^ 3 / 12
    print "position,von Mises" > "stress.csv"
    for (x = 0; x <= span; x += span / 10)
        printf "%g,%.10g\n", x, load * (span - x) * h / 2 / inertia > "stress.csv"
    printf "total mass = %.10g kg\n", density * span * h * t
    printf "tip deflection = %.10g mm\n", load * span ^ 3 / (3 * modulus * inertia)
}
