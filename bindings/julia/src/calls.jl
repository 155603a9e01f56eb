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

# A pointer that `ccall` keeps alive. Handles that share one count their owners, and the last frees it.
mutable struct Handle
    pointer::Ptr{Cvoid}
    const free::Function
    const owners::Threads.Atomic{Int}
    Handle(pointer, free, owners = Threads.Atomic{Int}(1)) = finalizer(release, new(pointer, free, owners))
end
Base.unsafe_convert(::Type{Ptr{Cvoid}}, handle::Handle) = handle.pointer

function release(handle::Handle)
    pointer, handle.pointer = handle.pointer, C_NULL
    pointer != C_NULL && Threads.atomic_sub!(handle.owners, 1) == 1 && handle.free(pointer)
    return nothing
end

# Only what never changes is copied this way. Problems, systems and evolutions have their own copies.
function Base.deepcopy_internal(handle::Handle, seen::IdDict)
    return get!(seen, handle) do
        handle.pointer == C_NULL || Threads.atomic_add!(handle.owners, 1)
        Handle(handle.pointer, handle.free, handle.owners)
    end
end

# The collector cannot see the library's memory, so it is run after each so many bytes: quickly as a rule, and now and
# then in full, for the handles that have grown old.
const COLLECTION_BYTES = 32 << 20
const FULL_COLLECTION_EVERY = 4
const allocated = Threads.Atomic{Int}(0)

function account(bytes)
    before = Threads.atomic_add!(allocated, Int(bytes))
    collections = (before + bytes) ÷ COLLECTION_BYTES
    collections > before ÷ COLLECTION_BYTES && GC.gc(collections % FULL_COLLECTION_EVERY == 0)
    return nothing
end

# Makes a call and throws unless it succeeded, or missed its tolerance with `best` set. The task is held on its thread,
# where the message is. Ctrl-C waits for a callback or a poll, as it must not unwind through the library.
function checked(call; best = false)
    task, storage = current_task(), task_local_storage()
    sticky, task.sticky = task.sticky, true
    storage[:chebdeg_zero_subnormals] = get_zero_subnormals()
    outer = pop!(storage, :chebdeg_domain_error, nothing)
    try
        status, cause = disable_sigint() do
            start_polling()
            try
                call(), get(storage, :chebdeg_exception, nothing)
            finally
                C.chebdeg_set_interrupt(C_NULL, C_NULL)
                delete!(storage, :chebdeg_exception)
                set_zero_subnormals(storage[:chebdeg_zero_subnormals]::Bool)
            end
        end
        accepted = status == C.CHEBDEG_OK || (best && status == C.CHEBDEG_NOT_CONVERGED)
        accepted && cause === nothing && return nothing
        throw(failure(status, cause, get(storage, :chebdeg_domain_error, nothing)))
    finally
        outer === nothing ? delete!(storage, :chebdeg_domain_error) : (storage[:chebdeg_domain_error] = outer)
        task.sticky = sticky
    end
end

function failure(status, cause, domain_error)
    cause isa InterruptException && return cause
    message = status == C.CHEBDEG_OK ? "A callback failed." : in_julia(unsafe_string(C.chebdeg_last_error()))
    if cause === nothing && domain_error !== nothing && status == C.CHEBDEG_NOT_FINITE
        cause, message = domain_error, replace(message, "gave NaN" => "failed")
    end
    return ChebdegError(cause === nothing ? status : C.CHEBDEG_CALLBACK_FAILED, message, cause)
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

# The bytes that a call saves.
function saved(save, handle)
    bytes = zeros(UInt8, result(size -> save(handle, 0, C_NULL, size), Csize_t))
    result(size -> save(handle, length(bytes), bytes, size), Csize_t)
    return bytes
end

# A function that the library finds through its `user` pointer.
mutable struct Callback
    f::Any
end
Base.unsafe_convert(::Type{Ptr{Cvoid}}, callback::Callback) = pointer_from_objref(callback)

# What `sqrt`, `floor(Int, x)` and a table that is asked beyond its ends throw. The solver's probes and overshoots may
# cause them, so it is given NaN, and they come out only if it cannot avoid that.
const DomainFailure = Union{DomainError,OverflowError,DivideError,InexactError,BoundsError}

# Calls `write(i)` for each of `n` points, and `write_nan(i)` for those that are outside the function's domain.
function each_point(write::W, write_nan::N, n) where {W,N}
    i = 1
    while i <= n
        try
            while i <= n
                write(i)
                i += 1
            end
        catch exception
            exception isa DomainFailure || rethrow()
            task_local_storage(:chebdeg_domain_error, exception)
            write_nan(i)
            i += 1
        end
    end
end

fill_from(f::F, n, out, inputs) where {F} = each_point(i -> unsafe_store!(out, NaN, i), n) do i
    unsafe_store!(out, f(map(input -> unsafe_load(input, i), inputs)...), i)
end

# An exception must not unwind through the library. It waits in the task until the call has returned.
function interruptible(body)::Int32
    storage = task_local_storage()
    haskey(storage, :chebdeg_exception) && return 1
    try
        reenable_sigint(body)
        return 0
    catch exception
        storage[:chebdeg_exception] = exception
        return 1
    end
end

# A Ctrl-C that has been held back is thrown as soon as it is enabled.
poll(user) = interruptible(() -> nothing)
start_polling() = C.chebdeg_set_interrupt(@cfunction(poll, Int32, (Ptr{Cvoid},)), C_NULL)

# The function runs with the host's treatment of subnormals, which any task that it yields to then finds too. A call that
# it or such a task makes ends the thread's polling.
function guarded(body, user)::Int32
    storage = task_local_storage()
    set_zero_subnormals(get(storage, :chebdeg_zero_subnormals, false)::Bool)
    status = interruptible(() -> body((unsafe_pointer_to_objref(user)::Callback).f))
    storage[:chebdeg_zero_subnormals] = get_zero_subnormals()
    set_zero_subnormals(false)
    start_polling()
    return status
end

call_many(n, x, out, user) = guarded(f -> fill_from(f, n, out, (x,)), user)
call_state(n, x, u, du, out, user) = guarded(f -> fill_from(f, n, out, (x, u, du)), user)
function call_one(x, user)
    out = Ref(NaN)
    guarded(f -> each_point(_ -> out[] = f(x), _ -> out[] = NaN, 1), user)
    return out[]
end

const Reals = Ptr{Cdouble}
one_pointer() = @cfunction(call_one, Cdouble, (Cdouble, Ptr{Cvoid}))
many_pointer() = @cfunction(call_many, Int32, (Csize_t, Reals, Reals, Ptr{Cvoid}))
state_pointer() = @cfunction(call_state, Int32, (Csize_t, Reals, Reals, Reals, Reals, Ptr{Cvoid}))

# A number as the function that always gives it.
or_constant(f) = f
or_constant(value::Real) = Returns(Float64(value))
