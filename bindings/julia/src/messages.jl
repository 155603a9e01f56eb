# Turns the C names in the library's messages into those of this package.

# The first pattern that fits a whole name, without its prefix, gives its counterpart.
const NAMES = (
    r"^set_(?:dirichlet|neumann|flux)$" => name -> "$(uppercasefirst(name[5:end]))(value)",
    r"^set_robin$" => "Robin(cu, cflux, value)",
    r"^set_bounded$" => "Bounded()",
    r"^set_exponents$" => "Powers(alpha, beta, factor)",
    r"^set_samples$" => "Samples(x, y)",
    r"^set_guess_solution$" => "`guess = solution`",
    r"^add_interface$" => "`interface = Interface(x)`",
    r"^problem_new_infinite$" => "Problem(a, Inf)",
    r"^separable_set_samples$" => "GridSamples",
    r"^separable_set_side$" => "the setting `sides`",
    r"^evaluate$" => "u(x)",
    r"^evolution_advance$" => "advance!",
    r"^(?:system_|separable_|box_)?set_(\w+)$" => s"the setting `\1`",
    r"^(?:system|separable|evolution|cells)_(\w+)$" => s"\1",
    r"^[A-Z_]+$" => name -> ":$(lowercase(name))",
)

function in_julia(message)
    return replace(message, r"\b(chebdeg|CHEBDEG)_\w+" => name -> replace(name[length("chebdeg_")+1:end], NAMES...))
end
