// RTRL for any cell (Williams and Zipser 1989): J ← I + D·J, with a row for each state entry and a column for
// each weight. J lies in panels of one register block's width. A panel is advanced, and gives its share of
// the gradient, while it is in the first-level cache.
//
// The product cannot work in place, so each thread's band of panels has one spare place, and a step moves
// every panel into the place that its neighbour has just left. The next step moves them back, beginning where
// the cache is warm.
#include "credit/rule.h"
#include "credit/sites.h"
#include "kernels/product.h"
#include "runtime/reach.h"

namespace tg::TG_SET {
namespace {

constexpr size_t kPanel = size_t{kBlockTiles} * kLanes;

class DenseInfluence final : public Rule {
 public:
  DenseInfluence(Model& model, Tape& tape)
      : Rule(model, tape),
        entries_(cell.states * cell.units),
        panels_((cell.layout.count + kPanel - 1) / kPanel),
        bands_(panels_ < size_t(model.pool.threads()) ? panels_ : model.pool.threads()),
        masked_(model.spec.rule.hops > 0 && cell.spec.sparse && cell.feedback() != nullptr),
        sites_(model, panels_ * kPanel) {
    const double entries = double(entries_);
    model.arena.reserve(influence_, double(tape.rows) * double(panels_ + bands_) * entries * kPanel);
    model.arena.reserve(dynamics_, entries * entries);
    model.arena.reserve(cotangent_, entries);
    model.arena.reserve(kept_, masked_ ? entries * entries : 0);
    model.reserve(flows_, entries, cell.stateSize());
    model.reserve(deltas_, entries, cell.deltaSize);
    model.keepTransposes(entries_, 0);
  }

  void prepare() override {
    sites_.place([next = size_t{0}](const PlacedMap&, size_t) mutable { return next++; });
    if (!masked_) return;
    Reach reach(cell.spec, model.spec.rule.hops);
    for (size_t u = 0; u < cell.units; u++) {
      for (const int32_t reached : reach.from(u)) kept_[u * cell.units + reached] = 1;
    }
  }

  bool consume(To destination) override {
    model.weightsMoved();  // value learning moves them unseen
    const ptrdiff_t move = (raised_ ? -1 : 1) * ptrdiff_t(entries_ * kPanel);
    for (size_t stream = 0; stream < tape.rows; stream++) {
      linearise(stream);
      model.pool.split(bands_, panels_ / bands_ * entries_ * entries_ * kBlockTiles,
                       [&](size_t first, size_t last) {
                         for (size_t band = first; band < last; band++) {
                           for (size_t i = start(band), end = start(band + 1); i < end; i++) {
                             const size_t index = raised_ ? i : start(band) + end - 1 - i;
                             float* from = panel(stream, band, index);
                             advance(from, from + move, index * kPanel, destination);
                           }
                         }
                       });
    }
    raised_ = !raised_;
    return true;
  }

  void read() override {
    dropPadding(cotangent_, tape.cotangents(0)[0]);
    for (size_t band = 0; band < bands_; band++) {
      for (size_t i = start(band); i < start(band + 1); i++) addGradient(panel(0, band, i), i * kPanel);
    }
  }

  void reset(size_t stream) override { clear(places(stream), (panels_ + bands_) * entries_ * kPanel); }

  void list(Inventory& inventory) override {
    if (influence_ == nullptr)
      return inventory.plain("influence", {}, tape.rows * entries_, cell.layout.count);
    for (size_t row = 0; row < tape.rows * entries_; row++) {
      for (size_t band = 0; band < bands_; band++) {
        const size_t end = band + 1 < bands_ ? start(band + 1) * kPanel : cell.layout.count;
        float* first = panel(row / entries_, band, start(band)) + row % entries_ * kPanel;
        inventory.runs("influence", {first}, 1, end - start(band) * kPanel, kPanel, entries_ * kPanel);
      }
    }
  }

 private:
  size_t start(size_t band) const { return panels_ * band / bands_; }
  float* places(size_t stream) const { return influence_ + stream * (panels_ + bands_) * entries_ * kPanel; }
  float* panel(size_t stream, size_t band, size_t index) const {
    return places(stream) + (index + band + raised_) * entries_ * kPanel;
  }

  void dropPadding(float* to, const float* state) const {
    for (size_t s = 0; s < cell.states; s++) copy(to + s * cell.units, state + s * cell.stride, cell.units);
  }

  // One backward pass from each state entry gives that row of D and of I.
  void linearise(size_t stream) {
    float* frame = tape.frames(0)[stream];
    for (size_t i = 0; i < entries_; i++) {
      clear(flows_[i], cell.stateSize());
      flows_[i][i / cell.units * cell.stride + i % cell.units] = 1;
    }
    cell.backward(model.cellWeights(entries_), {frame, 0}, flows_, deltas_, entries_, true);
    for (size_t i = 0; i < entries_; i++) dropPadding(dynamics_ + i * entries_, flows_[i]);
    dropPadding(cotangent_, tape.cotangents(0)[stream]);
    sites_.read(frame);
  }

  void advance(const float* from, float* to, size_t column, To destination) const {
    times(dynamics_, entries_, from, to);
    addImmediate(to, column);
    if (masked_) mask(to, column);
    if (destination != To::kNowhere) addGradient(to, column);
  }

  // result = left·panel, where `left` has `rows` rows over the state entries.
  void times(const float* left, size_t rows, const float* panel, float* result) const {
    multiply({.rows = rows,
              .tiles = kBlockTiles,
              .depth = entries_,
              .a = left,
              .aRow = entries_,
              .aDepth = 1,
              .b = panel,
              .bDepth = kPanel,
              .bTile = kLanes,
              .c = result,
              .cRow = kPanel,
              .cTile = kLanes});
  }

  void addGradient(const float* panel, size_t column) const {
    float gradient[kPanel];
    times(cotangent_, 1, panel, gradient);
    for (size_t j = 0; j < kPanel; j += kLanes) sites_.addTo(model.gradient, column + j, load(gradient + j));
  }

  void addImmediate(float* panel, size_t column) const {
    if (cell.local) {
      const size_t entries = entries_, units = cell.units;
      const Rows deltas = deltas_;
      for (size_t j = 0; j < kPanel && sites_.unit(column + j) >= 0; j++) {
        for (size_t i = sites_.unit(column + j); i < entries; i += units)
          panel[i * kPanel + j] += sites_.immediateOf(deltas[i], column + j);
      }
      return;
    }
    for (size_t i = 0; i < entries_; i++, panel += kPanel) {
      for (size_t j = 0; j < kPanel; j += kLanes)
        store(panel + j, load(panel + j) + sites_.immediate(deltas_[i], column + j));
    }
  }

  // SnAp-n for a sparse cell whose weights touch other units within a step, so that I has no block form.
  void mask(float* panel, size_t column) const {
    for (size_t j = 0; j < kPanel && sites_.unit(column + j) >= 0; j++) {
      const uint8_t* kept = kept_ + sites_.unit(column + j) * cell.units;
      for (size_t i = 0; i < entries_; i++) {
        if (kept[i % cell.units] == 0) panel[i * kPanel + j] = 0;
      }
    }
  }

  const size_t entries_, panels_, bands_;
  const bool masked_;
  bool raised_ = false;  // whether the spare place of each band is its first
  Sites sites_;
  float *influence_ = nullptr, *dynamics_ = nullptr, *cotangent_ = nullptr;
  uint8_t* kept_ = nullptr;  // [the weight's unit][the influenced unit]
  Rows flows_, deltas_;
};

}  // namespace

std::unique_ptr<Rule> makeDenseInfluence(Model& model, Tape& tape) {
  return std::make_unique<DenseInfluence>(model, tape);
}

}  // namespace tg::TG_SET
