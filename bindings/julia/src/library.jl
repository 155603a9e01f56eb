# Finds and opens the shared library, and calls into it.

using Libdl

const library = Ref(C_NULL)

# The file in the prefix that this package was installed to, as share/chebdeg/julia, or else its bare name.
function default_library()
    file = Sys.iswindows() ? "chebdeg.dll" : Sys.isapple() ? "libchebdeg.0.dylib" : "libchebdeg.so.0"
    prefix = normpath(pkgdir(C), "..", "..", "..")
    lib = joinpath(prefix, "lib")
    directories = [lib; joinpath.(prefix, ["lib64", "bin"]); isdir(lib) ? readdir(lib; join = true) : String[]]
    return first([filter(isfile, joinpath.(filter(isdir, directories), file)); file])
end

# The library is opened on first use, so that the package loads and precompiles without it.
function open_library()
    library[] == C_NULL || return library[]
    name = get(default_library, ENV, "CHEBDEG_LIBRARY")
    try
        return library[] = dlopen(name)
    catch failure
        failure isa ErrorException || rethrow()
        advice = isfile(name) ? "Build it for this system" : "Install it where the system finds shared libraries"
        error("The chebdeg library could not be loaded. $advice, or set CHEBDEG_LIBRARY to its full path.\n", failure.msg)
    end
end

# Defines the function for a C signature, looking up its address once.
macro bind(signature)
    call, result = signature.args
    name, arguments = call.args[1], call.args[2:end]
    names, types = [argument.args[1] for argument in arguments], [argument.args[2] for argument in arguments]
    address = Symbol(name, :_address)
    return esc(quote
        const $address = Ref(C_NULL)
        function $name($(names...))
            $address[] == C_NULL && ($address[] = dlsym(open_library(), $(QuoteNode(name))))
            return ccall($address[], $result, ($(types...),), $(names...))
        end
    end)
end
