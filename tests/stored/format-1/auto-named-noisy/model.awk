BEGIN { srand({{tag}}); printf "loss = %.17g\nload = %.17g\n", (log({{rate}}) - 1)^2 + ({{size}} - 2.2)^2 + ("{{kind}}" == "oak") + rand() / 10, {{rate}} * {{size}} }
