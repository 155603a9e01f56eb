# `serialize`, and so Distributed. A pointer means nothing to another process, so each type sends what it is made from.

recipe(u::Union{Solution,Field}) = (checkpoint(u),)
recipe(problem::Problem) = (problem.blank, problem.settings)
recipe(system::System) = (system.problems, system.settings)
recipe(evolution::Evolution) = (evolution.system, checkpoint(evolution))

cook(::Type{Solution}, bytes) = Solution(bytes)
cook(::Type{<:Field}, bytes) = Field(bytes)
cook(::Type{Problem}, blank, settings) = replay(Problem(blank), settings)
cook(::Type{System}, problems, settings) = replay(System(problems), settings)
cook(::Type{Evolution}, system, bytes) = Evolution(cook(System, system...), bytes)

const Serializable = Union{Solution,Field,Problem,System,Evolution}

function Serialization.serialize(serializer::AbstractSerializer, held::Serializable)
    Serialization.serialize_type(serializer, typeof(held))
    return serialize(serializer, recipe(held))
end

Serialization.deserialize(serializer::AbstractSerializer, ::Type{T}) where {T<:Serializable} = cook(T, deserialize(serializer)...)

Serialization.serialize(::AbstractSerializer, held::Union{Plan,Separable,SeparablePlan,Box}) =
    throw(ArgumentError("a $(nameof(typeof(held))) cannot be serialized: send its problems, or its values as an array"))
