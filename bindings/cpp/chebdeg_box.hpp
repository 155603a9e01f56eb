// Two dimensions with time and with terms that do not separate, for C++17, in the manner of chebdeg.hpp.
#ifndef CHEBDEG_BOX_HPP
#define CHEBDEG_BOX_HPP

#include <chebdeg_separable.hpp>

namespace chebdeg {

// One value for each axis.
using Pair = std::array<double, 2>;

// The state at one point.
struct BoxPoint {
    double x, y, t, u;
    Pair du;
};
using BoxFunction = std::function<double(const BoxPoint &)>;
using PairFunction = std::function<Pair(const BoxPoint &)>;

// A box at one time.
struct Frame {
    double t;
    Field u;
};

namespace detail {

inline void store(double value, double *out, size_t) { *out = value; }
inline void store(const Pair &values, double *out, size_t n) { out[0] = values[0], out[n] = values[1]; }

template <class Callable>
int32_t call_box(size_t n, const double *points, double t, const double *u, const double *du, double *out, void *user) noexcept {
    const Callable &function = *static_cast<Callable *>(user);
    return guarded([&] {
        for (size_t i = 0; i < n; i++) store(function({points[i], points[n + i], t, u[i], {du[i], du[n + i]}}), out + i, n);
    });
}

} // namespace detail

// It owns a copy of a separable problem, and its callbacks. Setters return it, so that they chain, and an empty function
// removes a setting.
class Box {
public:
    explicit Box(const Separable &separable) : kept_(separable.callbacks()) {
        chebdeg_box *out = nullptr;
        detail::check(chebdeg_box_new(separable.get(), &out));
        handle_.reset(out);
    }
    chebdeg_box *get() const noexcept { return handle_.get(); }

    Box &conductivity(PairFunction k) { return part(CHEBDEG_CONDUCTIVITY, std::move(k)); }
    Box &added_flux(PairFunction g) { return part(CHEBDEG_ADDED_FLUX, std::move(g)); }
    Box &source(BoxFunction s) { return part(CHEBDEG_SOURCE, std::move(s)); }
    Box &capacity(BoxFunction mu) { return part(CHEBDEG_CAPACITY, std::move(mu)); }
    Box &storage(BoxFunction theta) { return part(CHEBDEG_STORAGE, std::move(theta)); }
    // A value or a flux on the stretch from `from` to `to` of the other axis.
    Box &side(size_t axis, End end, double from, double to, What what, BoxFunction value) {
        const auto kept = keep(std::move(value));
        kept_.push_back(kept);
        const auto entry = kept ? detail::call_box<BoxFunction> : nullptr;
        detail::check(chebdeg_box_set_side(get(), axis, detail::code(end), from, to, detail::code(what), entry, kept.get()));
        return *this;
    }
    Box &initial(PointFunction u) {
        auto kept = u ? std::make_shared<detail::PointCallback>(detail::PointCallback{2, std::move(u)}) : nullptr;
        detail::check(chebdeg_box_set_initial(get(), kept ? detail::call_points : nullptr, kept.get()));
        initial_ = std::move(kept);
        return *this;
    }
    // It is told the time after each step.
    Box &progress(std::function<void(double t)> report) {
        auto kept = keep(report ? Function([report](double t) { return report(t), 0.0; }) : nullptr);
        detail::check(chebdeg_box_set_progress(get(), kept ? detail::call_one : nullptr, kept.get()));
        progress_ = std::move(kept);
        return *this;
    }

    Field solve(Accept accept = Accept::converged) const {
        chebdeg_field *out = nullptr;
        const chebdeg_status status = chebdeg_box_solve(get(), &out);
        Field field(out, 2);
        detail::check(status, accept);
        return field;
    }
    // The field at each time that was reached. If the run ended early, the last is where it ended.
    std::vector<Frame> evolve(double start, const Vector &times, Accept accept = Accept::converged) const {
        // All memory is taken first, so that no handle can be lost.
        std::vector<chebdeg_field *> out(times.size());
        std::vector<Frame> frames;
        frames.reserve(times.size());
        double reached = 0;
        const chebdeg_status status = chebdeg_box_evolve(get(), start, times.size(), times.data(), out.data(), &reached);
        for (size_t k = 0; k < times.size() && out[k]; k++) frames.push_back({times[k] < reached ? times[k] : reached, Field(out[k], 2)});
        detail::check(status, accept);
        return frames;
    }

private:
    template <class Callable> static std::shared_ptr<Callable> keep(Callable function) {
        return function ? std::make_shared<Callable>(std::move(function)) : nullptr;
    }
    template <class Callable> Box &part(int32_t part, Callable function) {
        auto kept = keep(std::move(function));
        detail::check(chebdeg_box_set_callback(get(), part, kept ? detail::call_box<Callable> : nullptr, kept.get()));
        parts_[static_cast<size_t>(part)] = std::move(kept);
        return *this;
    }

    std::vector<std::shared_ptr<const void>> kept_;
    std::shared_ptr<const void> parts_[5], initial_, progress_;
    detail::Handle<chebdeg_box, chebdeg_box_free> handle_;
};

} // namespace chebdeg

#endif
