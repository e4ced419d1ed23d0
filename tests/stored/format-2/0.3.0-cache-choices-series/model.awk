BEGIN {
    w = {{width}}; kind = "{{kind}}"; print w, kind >> ENVIRON["CALLS"]
    if (w < 1.5) exit 1
    stiffness = kind == "oak" ? 1 : kind == "ash" ? 2 : 1.5
    print "mass", 2 * w
    for (i = 1; i <= (w < 3.5 ? 3 : 2); i++) print "sag", 6 * i / (stiffness * w * w) "\nstress", 20 * i * (4 - i) / w
}
