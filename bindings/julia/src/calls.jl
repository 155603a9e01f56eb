# Handles, errors and callbacks.

"A status other than OK, with the library's message. `cause` is the exception of a callback, if one threw."
struct ChebdegError <: Exception
    status::Int32
    message::String
    cause::Any
end

function Base.showerror(io::IO, error::ChebdegError)
    print(io, unsafe_string(C.chebdeg_status_string(error.status)), ": ", error.message)
    error.cause === nothing || (print(io, " It threw: "); showerror(io, error.cause))
end

# A pointer that `ccall` keeps alive, and the collector frees once.
mutable struct Handle
    pointer::Ptr{Cvoid}
    Handle(pointer, free) = finalizer(handle -> (free(handle.pointer); handle.pointer = C_NULL), new(pointer))
end
Base.unsafe_convert(::Type{Ptr{Cvoid}}, handle::Handle) = handle.pointer

# Makes a call and throws unless it succeeded, or missed its tolerance with `best` set. The task is held on its thread,
# where the message is.
function checked(call; best = false)
    task = current_task()
    sticky, task.sticky = task.sticky, true
    try
        status = call()
        cause = pop!(task_local_storage(), :chebdeg_exception, nothing)
        accepted = status == C.CHEBDEG_OK || (best && status == C.CHEBDEG_NOT_CONVERGED)
        accepted && cause === nothing && return nothing
        message = status == C.CHEBDEG_OK ? "A callback failed." : unsafe_string(C.chebdeg_last_error())
        throw(ChebdegError(cause === nothing ? status : C.CHEBDEG_CALLBACK_FAILED, message, cause))
    finally
        task.sticky = sticky
    end
end

# The handle that a call writes through its argument. It is owned before any error is thrown.
function new_handle(call, free; best = false)
    out, handle = Ref(C_NULL), Ref{Handle}()
    checked(; best) do
        status = call(out)
        handle[] = Handle(out[], free)
        status
    end
    return handle[]
end

# What a call writes through its argument.
function result(call, type)
    out = Ref{type}()
    checked(() -> call(out))
    return out[]
end

# A function that the library finds through its `user` pointer.
mutable struct Callback
    f::Any
end
Base.unsafe_convert(::Type{Ptr{Cvoid}}, callback::Callback) = pointer_from_objref(callback)

fill_from(f, n, out, inputs) = foreach(i -> unsafe_store!(out, f(map(input -> unsafe_load(input, i), inputs)...), i), 1:n)

# An exception must not unwind through the library. It waits in the task until the call has returned.
function guarded(body, user)::Int32
    haskey(task_local_storage(), :chebdeg_exception) && return 1
    try
        body((unsafe_pointer_to_objref(user)::Callback).f)
        return 0
    catch exception
        task_local_storage(:chebdeg_exception, exception)
        return 1
    end
end

call_many(n, x, out, user) = guarded(f -> fill_from(f, n, out, (x,)), user)
call_state(n, x, u, du, out, user) = guarded(f -> fill_from(f, n, out, (x, u, du)), user)
function call_one(x, user)
    out = Ref(NaN)
    guarded(f -> out[] = f(x), user)
    return out[]
end

const Reals = Ptr{Cdouble}
one_pointer() = @cfunction(call_one, Cdouble, (Cdouble, Ptr{Cvoid}))
many_pointer() = @cfunction(call_many, Int32, (Csize_t, Reals, Reals, Ptr{Cvoid}))
state_pointer() = @cfunction(call_state, Int32, (Csize_t, Reals, Reals, Reals, Reals, Ptr{Cvoid}))

reals(values) = convert(Array{Float64}, values)
