// Systems and evolutions for C++17, in the manner of chebdeg.hpp. A callback is written for one point.
#ifndef CHEBDEG_SYSTEMS_HPP
#define CHEBDEG_SYSTEMS_HPP

#include <chebdeg.hpp>

#include <algorithm>
#include <complex>

namespace chebdeg {

enum class Part : int32_t {
    conductivity = CHEBDEG_CONDUCTIVITY,
    added_flux = CHEBDEG_ADDED_FLUX,
    source = CHEBDEG_SOURCE,
    capacity = CHEBDEG_CAPACITY,
    storage = CHEBDEG_STORAGE
};

// One value for each component or scalar, in the library's memory. It is valid during the callback.
template <class Number> struct Values {
    Number *first;
    size_t stride = 1;
    Number &operator[](size_t index) const noexcept { return first[index * stride]; }
};
using In = Values<const double>;
using Out = Values<double>;

struct Point {
    double x, t;
    In u, du, z;
};
// At an interface, u and flux hold every component just left of it, then every component just right of it.
struct EndValues {
    double t;
    In u, flux, z;
};
// u and flux hold every component at a, then every component at b.
struct Globals {
    double t;
    In u, flux, integral, z, dz;
};
using PartFunction = std::function<void(const Point &, Out)>;
using EndFunction = std::function<void(const EndValues &, Out)>;
using GlobalFunction = std::function<void(const Globals &, Out)>;

// A system at one time, or its steady state.
struct Snapshot {
    double t;
    std::vector<Solution> u;
    Vector z;
};

// A small change of a steady state that goes as exp(-value t), with the two parts of each component if they were asked for.
struct Mode {
    std::complex<double> value;
    double error;
    std::vector<Solution> real, imaginary;
};

namespace detail {

// Each needs an entry of its own.
constexpr size_t most_interfaces = 32;

// What the one user pointer of a system or an evolution finds.
struct Callbacks {
    size_t components = 0, scalars = 0;
    std::array<PartFunction, CHEBDEG_STORAGE + 1> parts;
    std::array<EndFunction, 2> ends;
    // Each with its x. One that is empty leaves its place to the next.
    std::vector<std::pair<double, EndFunction>> interfaces;
    GlobalFunction residuals, stop;
};

template <size_t part>
int32_t call_part(size_t n, const double *x, double t, const double *u, const double *du, const double *z, double *out,
                  void *user) noexcept {
    return guarded([&] {
        const PartFunction &function = static_cast<Callbacks *>(user)->parts[part];
        for (size_t i = 0; i < n; i++) function({x[i], t, {u + i, n}, {du + i, n}, {z}}, {out + i, n});
    });
}

template <size_t end>
int32_t call_end(double t, const double *u, const double *flux, const double *z, double *out, void *user) noexcept {
    return guarded([&] { static_cast<Callbacks *>(user)->ends[end]({t, {u}, {flux}, {z}}, {out}); });
}

template <size_t place>
int32_t call_interface(double t, const double *u, const double *flux, const double *z, double *out, void *user) noexcept {
    return guarded([&] { static_cast<Callbacks *>(user)->interfaces[place].second({t, {u}, {flux}, {z}}, {out}); });
}

template <size_t... places> chebdeg_end_function interface_entry(size_t place, std::index_sequence<places...>) {
    return std::array<chebdeg_end_function, sizeof...(places)>{call_interface<places>...}[place];
}

template <GlobalFunction Callbacks::*function>
int32_t call_global(double t, const double *u, const double *flux, const double *integral, const double *z,
                    const double *dz, double *out, void *user) noexcept {
    return guarded([&] { (static_cast<Callbacks *>(user)->*function)({t, {u}, {flux}, {integral}, {z}, {dz}}, {out}); });
}

} // namespace detail

// It owns copies of its problems and callbacks. Setters chain, and an empty function removes a setting.
class System {
public:
    System(const std::vector<std::reference_wrapper<const Problem>> &problems) {
        std::vector<const chebdeg_problem *> handles;
        for (const Problem &problem : problems) {
            handles.push_back(problem.get());
            kept_.insert(kept_.end(), problem.callbacks_.begin(), problem.callbacks_.end());
        }
        chebdeg_system *out = nullptr;
        detail::check(chebdeg_system_new(handles.size(), handles.data(), &out));
        handle_.reset(out);
        callbacks_->components = handles.size();
    }
    template <class... Problems>
    explicit System(const Problem &first, const Problems &...others)
        : System(std::vector<std::reference_wrapper<const Problem>>{first, others...}) {}
    chebdeg_system *get() const noexcept { return handle_.get(); }

    System &part(Part part, PartFunction function) {
        using namespace detail;
        constexpr std::array entries{call_part<0>, call_part<1>, call_part<2>, call_part<3>, call_part<4>};
        const auto index = static_cast<size_t>(part);
        check(chebdeg_system_set_callback(get(), code(part), function ? entries.at(index) : nullptr, callbacks_.get()));
        callbacks_->parts[index] = std::move(function);
        return *this;
    }
    System &end(End end, EndFunction residuals) {
        const auto entry = end == End::left ? detail::call_end<0> : detail::call_end<1>;
        detail::check(chebdeg_system_set_end(get(), detail::code(end), residuals ? entry : nullptr, callbacks_.get()));
        callbacks_->ends[static_cast<size_t>(end)] = std::move(residuals);
        return *this;
    }
    // Two residuals for each component that has a flux replace continuity at x. Up to 32 interfaces are served.
    System &interface_at(double x, EndFunction residuals) {
        detail::require(get(), "system is NULL.");
        auto &all = callbacks_->interfaces;
        auto own = std::find_if(all.begin(), all.end(), [&](const auto &other) { return other.first == x; });
        if (own == all.end()) own = std::find_if(all.begin(), all.end(), [](const auto &other) { return !other.second; });
        const auto place = static_cast<size_t>(own - all.begin());
        detail::require(!residuals || place < detail::most_interfaces, "A system can have up to 32 interface functions.");
        all.reserve(place + 1);
        const auto entry =
            residuals ? detail::interface_entry(place, std::make_index_sequence<detail::most_interfaces>()) : nullptr;
        detail::check(chebdeg_system_set_interface(get(), x, entry, callbacks_.get()));
        if (place == all.size()) all.emplace_back();
        all[place] = {x, std::move(residuals)};
        return *this;
    }
    System &scalars(const Vector &start, GlobalFunction residuals) {
        const auto entry = residuals ? detail::call_global<&detail::Callbacks::residuals> : nullptr;
        detail::check(chebdeg_system_set_scalars(get(), start.size(), start.data(), entry, callbacks_.get()));
        callbacks_->scalars = start.size();
        callbacks_->residuals = std::move(residuals);
        return *this;
    }
    System &scalar_tolerance(size_t index, double relative, double absolute = 0) {
        detail::check(chebdeg_system_set_scalar_tolerance(get(), index, relative, absolute));
        return *this;
    }
    System &stop(std::function<double(const Globals &)> value) {
        const auto entry = value ? detail::call_global<&detail::Callbacks::stop> : nullptr;
        detail::check(chebdeg_system_set_stop(get(), entry, callbacks_.get()));
        callbacks_->stop = value ? [value](const Globals &globals, Out out) { out[0] = value(globals); } : GlobalFunction();
        return *this;
    }
    System &work_limit(double points) {
        detail::check(chebdeg_system_set_work_limit(get(), points));
        return *this;
    }
    System &resolution(double duration) {
        detail::check(chebdeg_system_set_resolution(get(), duration));
        return *this;
    }
    System &breaks(const Vector &t) {
        detail::check(chebdeg_system_set_breaks(get(), t.size(), t.data()));
        return *this;
    }

    Snapshot solve(Accept accept = Accept::converged) const {
        const auto call = [&](auto out, double *z, double *) { return chebdeg_system_solve(get(), out, z); };
        return std::move(collect({0.0}, accept, call).front());
    }
    // The modes of the steady state that have the least real parts. It is stable if the first is positive.
    std::vector<Mode> eigensolve(size_t count, bool components = false, Accept accept = Accept::converged) const {
        detail::require(get(), "system is NULL.");
        const size_t n = components ? callbacks_->components : 0;
        std::vector<Mode> modes(count);
        for (Mode &mode : modes) mode.real.reserve(n), mode.imaginary.reserve(n);
        Vector real(count), imaginary(count), errors(count);
        std::vector<chebdeg_solution *> out(2 * n * count);
        const chebdeg_status status = chebdeg_system_eigensolve(get(), count, real.data(), imaginary.data(), errors.data(),
                                                                components ? out.data() : nullptr);
        for (size_t k = 0; k < count; k++) {
            modes[k].value = {real[k], imaginary[k]};
            modes[k].error = errors[k];
            for (size_t i = 0; i < 2 * n && out[2 * n * k]; i++)
                (i < n ? modes[k].real : modes[k].imaginary).emplace_back(out[2 * n * k + i]);
        }
        detail::check(status, accept);
        return modes;
    }
    // The state at each time that was reached. If the run ended early, the last is where it ended.
    std::vector<Snapshot> evolve(double start, const Vector &times, Accept accept = Accept::converged) const {
        return collect(times, accept, [&](auto out, double *z, double *reached) {
            return chebdeg_system_evolve(get(), start, times.size(), times.data(), out, z, reached);
        });
    }

private:
    friend class Evolution;

    template <class Call> std::vector<Snapshot> collect(const Vector &times, Accept accept, Call call) const {
        detail::require(get(), "system is NULL.");
        const size_t n = callbacks_->components, scalars = callbacks_->scalars;
        std::vector<chebdeg_solution *> out(n * times.size());
        Vector z(scalars * times.size());
        // All memory is taken first, so that no handle can be lost.
        std::vector<Snapshot> states(times.size());
        for (Snapshot &state : states) state.u.reserve(n), state.z.reserve(scalars);
        double reached = 0;
        const chebdeg_status status = call(out.data(), z.data(), &reached);
        size_t k = 0;
        for (; k < times.size() && out[k * n]; k++) {
            states[k].t = times[k] < reached ? times[k] : reached;
            for (size_t i = 0; i < n; i++) states[k].u.emplace_back(out[k * n + i]);
            states[k].z.assign(z.data() + k * scalars, z.data() + (k + 1) * scalars);
        }
        states.resize(k);
        detail::check(status, accept);
        return states;
    }

    std::vector<std::shared_ptr<void>> kept_;
    std::unique_ptr<detail::Callbacks> callbacks_ = std::make_unique<detail::Callbacks>();
    detail::Handle<chebdeg_system, chebdeg_system_free> handle_;
};

// It outlives its system. A copy goes on to the same bits as the original.
class Evolution {
public:
    // As Globals.
    struct Readout {
        double t;
        Vector u, flux, integral, z;
    };

    Evolution(const System &system, double start, Accept accept = Accept::converged) : kept_(system.kept_) {
        open([&](auto out) { return chebdeg_evolution_new(system.get(), start, out); }, accept).use(*system.callbacks_);
    }
    explicit Evolution(const Problem &problem, double start = 0, Accept accept = Accept::converged)
        : Evolution(System(problem), start, accept) {}
    Evolution(const System &system, const Bytes &saved) : kept_(system.kept_) {
        open([&](auto out) { return chebdeg_evolution_load(system.get(), saved.size(), saved.data(), out); })
            .use(*system.callbacks_);
    }
    Evolution(const Evolution &other) : kept_(other.kept_) {
        open([&](auto out) { return chebdeg_evolution_clone(other.get(), out); }).use(*other.callbacks_);
    }
    Evolution(Evolution &&) = default;
    Evolution &operator=(Evolution &&) = default;
    Evolution &operator=(const Evolution &other) { return *this = Evolution(other); }
    chebdeg_evolution *get() const noexcept { return handle_.get(); }

    // Returns the time reached.
    double advance(double target, Accept accept = Accept::converged) {
        detail::check(chebdeg_evolution_advance(get(), target, &target), accept);
        return target;
    }
    Evolution &value(size_t component, End end, double value) {
        detail::check(chebdeg_evolution_set_value(get(), component, detail::code(end), value));
        return *this;
    }
    // Goes on with the equations of another system, its problems' terms and callbacks included. The state and the end
    // values stay. That system must have the same shape, and a callback wherever this one has.
    Evolution &callbacks(const System &system) {
        detail::require(get() && system.get(), "A handle is NULL.");
        detail::require(system.callbacks_->components == callbacks_->components &&
                            system.callbacks_->scalars == callbacks_->scalars,
                        "The system must have as many components and scalars as the evolution.");
        const Bytes state = save();
        try {
            return *this = Evolution(system, state);
        } catch (const Error &error) {
            detail::require(error.status() != CHEBDEG_INVALID_ARGUMENT,
                            "The system must have the evolution's interval, geometry, interfaces and kinds of callback.");
            throw;
        }
    }
    Solution solution(size_t component = 0) const {
        chebdeg_solution *out = nullptr;
        detail::check(chebdeg_evolution_solution(get(), component, &out));
        return Solution(out);
    }
    Readout read() const {
        detail::require(get(), "evolution is NULL.");
        const size_t n = callbacks_->components;
        Readout out{0, Vector(2 * n), Vector(2 * n), Vector(n), Vector(callbacks_->scalars)};
        detail::check(chebdeg_evolution_read(get(), &out.t, out.u.data(), out.flux.data(), out.integral.data(), out.z.data()));
        return out;
    }
    Bytes save() const {
        size_t size = 0;
        detail::check(chebdeg_evolution_save(get(), 0, nullptr, &size));
        Bytes bytes(size);
        detail::check(chebdeg_evolution_save(get(), size, bytes.data(), &size));
        return bytes;
    }

private:
    template <class Call> Evolution &open(Call call, Accept accept = Accept::converged) {
        chebdeg_evolution *out = nullptr;
        const chebdeg_status status = call(&out);
        handle_.reset(out);
        detail::check(status, accept);
        return *this;
    }
    Evolution &use(const detail::Callbacks &callbacks) {
        callbacks_ = std::make_unique<detail::Callbacks>(callbacks);
        detail::check(chebdeg_evolution_set_user(get(), callbacks_.get()));
        return *this;
    }

    std::vector<std::shared_ptr<void>> kept_;
    std::unique_ptr<detail::Callbacks> callbacks_;
    detail::Handle<chebdeg_evolution, chebdeg_evolution_free> handle_;
};

} // namespace chebdeg

#endif
