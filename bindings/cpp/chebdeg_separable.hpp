// Two and three dimensions for C++17, in the manner of chebdeg.hpp. Values on a grid are in C's order, [i][j][k].
#ifndef CHEBDEG_SEPARABLE_HPP
#define CHEBDEG_SEPARABLE_HPP

#include <chebdeg.hpp>

namespace chebdeg {

// In two dimensions, the third coordinate is 0.
using Position = std::array<double, 3>;
using PointFunction = std::function<double(const Position &)>;
// The coordinates of each axis.
using Grid = std::vector<Vector>;

namespace detail {

struct PointCallback {
    size_t dimensions;
    PointFunction function;
};

inline int32_t call_points(size_t n, const double *points, double *out, void *user) noexcept {
    const PointCallback &callback = *static_cast<PointCallback *>(user);
    return guarded([&] {
        for (size_t i = 0; i < n; i++)
            out[i] = callback.function({points[i], points[n + i], callback.dimensions > 2 ? points[2 * n + i] : 0});
    });
}

// A grid as the library takes it.
struct Joined {
    std::array<size_t, 3> sizes{1, 1, 1};
    Vector coordinates;

    Joined(const Grid &grid, size_t dimensions) {
        require(grid.size() == dimensions, "A grid needs coordinates for each axis.");
        for (size_t axis = 0; axis < dimensions; axis++) {
            sizes[axis] = grid[axis].size();
            coordinates.insert(coordinates.end(), grid[axis].begin(), grid[axis].end());
        }
    }
    size_t count() const { return sizes[0] * sizes[1] * sizes[2]; }
    // From C's order to the library's, and back.
    Vector taken(const Vector &values) const { return reversed(values, {sizes[2], sizes[1], sizes[0]}); }
    Vector given(const Vector &values) const { return reversed(values, sizes); }

private:
    // The first size is that of the index which varies fastest at first.
    Vector reversed(const Vector &values, const std::array<size_t, 3> &n) const {
        require(values.size() == count(), "There must be one value for each point of the grid.");
        Vector out(values.size());
        for (size_t at = 0; at < out.size(); at++)
            out[(at % n[0] * n[1] + at / n[0] % n[1]) * n[2] + at / n[0] / n[1]] = values[at];
        return out;
    }
};

} // namespace detail

class Field {
public:
    // Takes over a handle.
    Field(chebdeg_field *handle, size_t dimensions) noexcept : dimensions_(dimensions), handle_(handle) {}
    const chebdeg_field *get() const noexcept { return handle_.get(); }

    // The axis is the direction of a derivative or a flux.
    double operator()(const Position &point, What what = What::value, size_t axis = 0) const {
        double out = 0;
        detail::check(chebdeg_field_evaluate(get(), detail::code(what), axis, 1, point.data(), &out));
        return out;
    }
    Vector grid(const Grid &grid, What what = What::value, size_t axis = 0) const {
        const detail::Joined joined(grid, dimensions_);
        Vector out(joined.count());
        detail::check(chebdeg_field_grid(get(), detail::code(what), axis, joined.sizes.data(), joined.coordinates.data(), out.data()));
        return joined.given(out);
    }
    double error_estimate(What what = What::value, size_t axis = 0) const {
        double out = 0;
        detail::check(chebdeg_field_error_estimate(get(), detail::code(what), axis, &out));
        return out;
    }
    double integral() const {
        double out = 0;
        detail::check(chebdeg_field_integral(get(), &out));
        return out;
    }
    // Bytes that every later release can load.
    Bytes save() const {
        size_t size = 0;
        detail::check(chebdeg_field_save(get(), 0, nullptr, &size));
        Bytes bytes(size);
        detail::check(chebdeg_field_save(get(), size, bytes.data(), &size));
        return bytes;
    }
    static Field load(const Bytes &bytes) {
        chebdeg_field *out = nullptr;
        detail::check(chebdeg_field_load(bytes.size(), bytes.data(), &out));
        Field field(out, 0);
        detail::check(chebdeg_field_intervals(out, &field.dimensions_, nullptr));
        return field;
    }
    size_t dimensions() const noexcept { return dimensions_; }

private:
    size_t dimensions_;
    detail::Handle<chebdeg_field, chebdeg_field_free> handle_;
};

// It owns copies of its axes and its callbacks. Setters return it, so that they chain.
class Separable {
public:
    Separable(const Problem &x, const Problem &y) : Separable(std::vector<const Problem *>{&x, &y}) {}
    Separable(const Problem &x, const Problem &y, const Problem &z) : Separable(std::vector<const Problem *>{&x, &y, &z}) {}
    chebdeg_separable *get() const noexcept { return handle_.get(); }
    size_t dimensions() const noexcept { return axes_.size(); }

    // For these two, an empty function removes the setting.
    Separable &source(PointFunction f) {
        auto kept = keep(std::move(f));
        detail::check(chebdeg_separable_set_source(get(), kept ? detail::call_points : nullptr, kept.get()));
        source_ = std::move(kept);
        return *this;
    }
    Separable &side(size_t axis, End end, PointFunction value) {
        auto kept = keep(std::move(value));
        detail::check(chebdeg_separable_set_side(get(), axis, detail::code(end), kept ? detail::call_points : nullptr, kept.get()));
        sides_[axis][static_cast<size_t>(end)] = std::move(kept);
        return *this;
    }
    // A template, so that 0 is a number and not an empty function.
    template <class Number, class = std::enable_if_t<std::is_arithmetic_v<Number>>>
    Separable &side(size_t axis, End end, Number value) {
        return side(axis, end, [value](const Position &) { return static_cast<double>(value); });
    }
    Separable &samples(const Grid &grid, const Vector &f, Interpolation kind = Interpolation::spline) {
        const detail::Joined joined(grid, dimensions());
        detail::check(chebdeg_separable_set_samples(get(), joined.sizes.data(), joined.coordinates.data(), joined.taken(f).data(),
                                                    detail::code(kind)));
        return *this;
    }
    Separable &mean(double mean) {
        detail::check(chebdeg_separable_set_mean(get(), mean));
        return *this;
    }

    Field solve(Accept accept = Accept::converged) const {
        chebdeg_field *out = nullptr;
        const chebdeg_status status = chebdeg_separable_solve(get(), &out);
        Field field(out, dimensions());
        detail::check(status, accept);
        return field;
    }

private:
    friend class Box;
    using Kept = std::shared_ptr<detail::PointCallback>;

    // What must live as long as a copy of the handle.
    std::vector<std::shared_ptr<const void>> callbacks() const {
        std::vector<std::shared_ptr<const void>> all{source_};
        for (const Problem &axis : axes_) all.push_back(std::make_shared<Problem>(axis.clone()));
        for (const auto &ends : sides_) all.insert(all.end(), {ends[0], ends[1]});
        return all;
    }

    explicit Separable(const std::vector<const Problem *> &axes) {
        std::vector<const chebdeg_problem *> handles;
        for (const Problem *axis : axes) handles.push_back(axes_.emplace_back(axis->clone()).get());
        chebdeg_separable *out = nullptr;
        detail::check(chebdeg_separable_new(handles.size(), handles.data(), &out));
        handle_.reset(out);
    }
    Kept keep(PointFunction function) const {
        return Kept(function ? new detail::PointCallback{dimensions(), std::move(function)} : nullptr);
    }

    std::vector<Problem> axes_;
    Kept source_, sides_[3][2];
    detail::Handle<chebdeg_separable, chebdeg_separable_free> handle_;
};

class SeparablePlan {
public:
    explicit SeparablePlan(const Separable &separable, std::array<size_t, 3> min_nodes = {}, Accept accept = Accept::converged) {
        chebdeg_separable_plan *out = nullptr;
        const chebdeg_status status = chebdeg_separable_plan_new(separable.get(), min_nodes.data(), &out);
        handle_.reset(out);
        detail::check(status, accept);
        std::array<size_t, 3> sizes{};
        detail::check(chebdeg_separable_plan_sizes(get(), sizes.data()));
        Vector x(sizes[0] + sizes[1] + sizes[2]), w(x.size());
        detail::check(chebdeg_separable_plan_nodes(get(), x.data(), w.data()));
        for (size_t axis = 0, first = 0; axis < separable.dimensions(); first += sizes[axis++]) {
            nodes_.emplace_back(x.data() + first, x.data() + first + sizes[axis]);
            weights_.emplace_back(w.data() + first, w.data() + first + sizes[axis]);
        }
    }
    const chebdeg_separable_plan *get() const noexcept { return handle_.get(); }
    const Grid &nodes() const noexcept { return nodes_; }
    const Grid &weights() const noexcept { return weights_; }

    // The solution on the grid of nodes, for a source there. error is null or receives its relative estimate.
    Vector solve(const Vector &f, Accept accept = Accept::converged, double *error = nullptr) const {
        const detail::Joined joined(nodes_, nodes_.size());
        Vector u = joined.taken(f);
        detail::check(chebdeg_separable_plan_solve(get(), 1, u.data(), u.data(), error), accept);
        return joined.given(u);
    }
    Field field(const Vector &f, Accept accept = Accept::converged) const {
        chebdeg_field *out = nullptr;
        const chebdeg_status status = chebdeg_separable_plan_field(get(), detail::Joined(nodes_, nodes_.size()).taken(f).data(), &out);
        Field field(out, nodes_.size());
        detail::check(status, accept);
        return field;
    }

private:
    Grid nodes_, weights_;
    detail::Handle<chebdeg_separable_plan, chebdeg_separable_plan_free> handle_;
};

} // namespace chebdeg

#endif
