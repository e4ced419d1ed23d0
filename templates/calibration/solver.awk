# Stands in for a real simulator, which knows nothing of gopt: it reads its own input and writes its own file.
$1 != "*" { value[$1] = $2 }
END {
    rate = value["CONDUCTANCE"] / value["CAPACITY"]
    print "time (s),temperature (C)" > "cup.csv"
    for (time = 0; time <= 3600; time += 20) {
        kelvin = value["AMBIENT"] + (value["INITIAL"] - value["AMBIENT"]) * exp(-rate * time)
        printf "%d,%.10g\n", time, kelvin - 273.15 > "cup.csv"
    }
}
