#include "cuda/engine/cell.h"

#include <stdexcept>

#include "cuda/kernels/cells.h"

namespace tg::gpu {

Cell::Cell(const LayerSpec& layer, Plan& plan, const Signal& input, size_t states)
    : Layer(plan, input),
      spec(layer.cell),
      name(layer.name),
      units(uint32_t(spec.units)),
      states(uint32_t(states)),
      stateAt(plan.keepInState(stateSize())),
      features{stateAt, units},
      spareAt_(plan.keepInDelta(input.differentiated ? stateSize() : 0)) {}

void Cell::backward(const float* weights, Repeated frames, Rows adjoints, Rows deltas, size_t count,
                    Through through) const {
  Rows own = adjoints + stateAt;
  if (through == Through::kLayers) {
    if (!input.differentiated) return;
    queue.launch(count * stateSize(),
                 Activate{Activation::kIdentity, own, deltas + spareAt_, uint32_t(stateSize())});
    own = deltas + spareAt_;
  }
  pullBack(weights, frames, own, deltas, count, through == Through::kTime ? Paths::kAll : Paths::kStep);
  if (input.differentiated) gpu::backward(queue, *reader_, weights, deltas, deltas + input.adjoint, count);
}

Map& Cell::addSparse(Plan& plan, MapShape shape, size_t sources, const char* weightName,
                     const char* biasName) {
  shape.kind = Map::Kind::kSparse;
  shape.columns = spec.fanIn;
  sparse_ = &plan.layout.add(shape, weightName, biasName);
  sourceCount_ = sources;
  plan.memory.reserve(sparse_->wiring.sources, double(spec.sources.size()));
  plan.memory.reserve(sparse_->wiring.readers, double(spec.sources.size()));
  plan.memory.reserve(sparse_->wiring.starts, double(sources + 1));
  return *sparse_;
}

void Cell::sparseBackward(const float* weights, Rows deltas, Rows dx, size_t count) const {
  queue.launch(count * sourceCount_, SparseBackward{*sparse_, weights, deltas, dx, uint32_t(sourceCount_)});
}

void Cell::prepare() const {
  if (sparse_ == nullptr) return;
  // A counting sort of the connections by source.
  std::vector<uint32_t> starts(sourceCount_ + 1), readers(spec.sources.size());
  for (const int32_t source : spec.sources) {
    if (source >= 0) starts[source + 1]++;
  }
  for (size_t source = 0; source < sourceCount_; source++) starts[source + 1] += starts[source];
  queue.upload(sparse_->wiring.starts, starts);
  for (uint32_t link = 0; link < readers.size(); link++) {
    if (spec.sources[link] >= 0) readers[starts[spec.sources[link]]++] = link;
  }
  queue.upload(sparse_->wiring.readers, readers);
  queue.upload(sparse_->wiring.sources, spec.sources);
}

namespace {

// A frame keeps the pre-activation, and a delta row has the pre-activation's shape.
class UnitCell final : public Cell {
 public:
  UnitCell(const LayerSpec& layer, Plan& plan, const Signal& input, const UnitShape& shape, uint32_t index)
      : Cell(layer, plan, input, shape.states),
        preactivationAt_(plan.keepInFrame(size_t(shape.preactivations()) * units)),
        deltaAt_(plan.keepInDelta(size_t(shape.preactivations()) * units)),
        function_{index, spec.activation, units, uint32_t(preactivationAt_ - stateAt)} {
    const size_t rows = size_t(shape.gates) * units;
    reader_ = &plan.layout.add({.kind = input.mapKind(),
                                .rows = rows,
                                .columns = input.size,
                                .units = units,
                                .operand = input.at,
                                .delta = deltaAt_},
                               "weight_ih", shape.bias ? "bias_ih" : "");
    maps_ = {reader_};
    if (shape.recurrent) {
      const MapShape fedBack{.rows = rows,
                             .columns = units,
                             .units = units,
                             .operand = stateAt,
                             .delta = deltaAt_ + (shape.split ? rows : 0)};
      feedback = spec.sparse ? &addSparse(plan, fedBack, units, "weight_hh", "bias_hh")
                             : &plan.layout.add(fedBack, "weight_hh", "bias_hh");
      maps_.push_back(feedback);
    }
    for (int i = 0; i < shape.parameterCount(); i++) {
      const size_t delta = deltaAt_ + size_t(shape.firstParameter() + i) * units;
      maps_.push_back(&plan.layout.add({.rows = units, .columns = 0, .units = units, .delta = delta}, "",
                                       shape.parameters[i]));
    }
    if (shape.activatedOutput) features = {stateAt, stateSize(), spec.activation};
    independent = !shape.recurrent;
  }

  void forward(const float* weights, Rows frames, Rows next, size_t count) const override {
    for (const Map* map : maps_) {
      const bool adds = map == feedback && map->delta == deltaAt_;
      gpu::forward(queue, *map, weights, frames, frames + (preactivationAt_ + map->delta - deltaAt_), count,
                   adds);
    }
    queue.launch(count * units, UnitStep{function_, frames + stateAt, next + stateAt});
  }

  void pullBack(const float* weights, Repeated frames, Rows adjoint, Rows deltas, size_t count,
                Paths paths) const override {
    queue.launch(count * units, UnitPullBack{function_, frames + stateAt, adjoint, deltas + deltaAt_});
    if (feedback == nullptr || paths == Paths::kLeak || paths == Paths::kStep) return;
    if (paths == Paths::kOwn)
      return queue.launch(count * units, SelfFlow{*feedback, weights, deltas, adjoint});
    if (feedback == sparse_) return sparseBackward(weights, deltas, adjoint, count);
    gpu::backward(queue, *feedback, weights, deltas, adjoint, count, true);
  }

 private:
  const size_t preactivationAt_, deltaAt_;
  const UnitFunction function_;
  std::vector<const Map*> maps_;
};

// The network of native/cells/columnar.cpp. Each layer of all the columns is one block-diagonal map.
class Columnar final : public Cell {
 public:
  Columnar(const LayerSpec& layer, Plan& plan, const Signal& input) : Cell(layer, plan, input, 1) {
    size_t below = input.at, belowWidth = input.size;
    for (const size_t width : spec.layers) {
      const bool first = layers_.empty();
      const std::string tensor = "layers." + std::to_string(layers_.size());
      const Map& map = plan.layout.add({.kind = first ? input.mapKind() : Map::Kind::kDense,
                                        .rows = units * width,
                                        .columns = belowWidth,
                                        .units = units,
                                        .blocks = first ? 1 : units,
                                        .stack = width,
                                        .operand = below,
                                        .delta = plan.keepInDelta(units * width)},
                                       tensor + ".weight", tensor + ".bias");
      below = plan.keepInFrame(units * width);
      belowWidth = width;
      layers_.push_back({&map, below});
    }
    reader_ = layers_[0].map;
    preactivationAt_ = uint32_t(plan.keepInFrame(units));
    const size_t delta = plan.keepInDelta(units);
    const auto ofHead = [&](size_t columns, size_t operand) {
      return MapShape{.rows = units,
                      .columns = columns,
                      .units = units,
                      .blocks = units,
                      .operand = operand,
                      .delta = delta};
    };
    head_ = &plan.layout.add(ofHead(belowWidth, below), "head.weight", "head.bias");
    self_ = &plan.layout.add(ofHead(1, stateAt), "head.recurrent", "");
    if (spec.sparse) addSparse(plan, ofHead(0, below), units * belowWidth, "head.lateral", "");
    independent = !spec.sparse;
  }

  void forward(const float* weights, Rows frames, Rows next, size_t count) const override {
    for (const auto [map, at] : layers_) {
      gpu::forward(queue, *map, weights, frames, frames + at, count);
      queue.launch(count * map->rows, Activate{spec.activation, frames + at, frames + at, map->rows});
    }
    for (const Map* map : std::initializer_list<const Map*>{head_, self_, sparse_}) {
      if (map != nullptr)
        gpu::forward(queue, *map, weights, frames, frames + preactivationAt_, count, map != head_);
    }
    queue.launch(
        count * units,
        ColumnStep{
            units, uint32_t(preactivationAt_ - stateAt), {spec.residual}, frames + stateAt, next + stateAt});
  }

  void pullBack(const float* weights, Repeated frames, Rows adjoint, Rows deltas, size_t count,
                Paths paths) const override {
    queue.launch(
        count * units,
        ColumnPullBack{units, {spec.residual}, frames + preactivationAt_, adjoint, deltas + head_->delta});
    if (paths == Paths::kOwn || paths == Paths::kAll)
      gpu::backward(queue, *self_, weights, deltas, adjoint, count, true);
    const Map* above = head_;
    for (size_t depth = layers_.size(); depth-- > 0;) {
      const auto [map, at] = layers_[depth];
      const Rows own = deltas + map->delta;
      gpu::backward(queue, *above, weights, deltas, own, count);
      if (above == head_ && sparse_ != nullptr && (paths == Paths::kStep || paths == Paths::kAll))
        sparseBackward(weights, deltas, own, count);
      queue.launch(count * map->rows, ThroughActivation{spec.activation, frames + at, own, own, map->rows});
      above = map;
    }
  }

 private:
  struct ColumnLayer {
    const Map* map;
    size_t features;  // offset of [column][width] in a frame
  };
  std::vector<ColumnLayer> layers_;
  const Map *head_, *self_;
  uint32_t preactivationAt_;
};

template <class... Units>
ListedUnit findIn(UnitList<Units...>, const std::string& name) {
  uint32_t index = 0;
  for (const UnitShape& shape : {Units::kShape...}) {
    if (name == shape.name) return {shape, index};
    index++;
  }
  throw std::invalid_argument(name + "()");
}

}  // namespace

ListedUnit findUnit(const std::string& name) { return findIn(AllUnits{}, name); }

size_t stateSizeOf(const CellSpec& spec) {
  return spec.units * (spec.kind == "columnar" ? 1 : findUnit(spec.kind).shape.states);
}

std::unique_ptr<Cell> makeCell(const LayerSpec& layer, Plan& plan, const Signal& input) {
  const CellSpec& spec = layer.cell;
  if (spec.inputs != input.size || spec.symbols != input.symbol)
    throw std::invalid_argument("a cell that does not fit its input");
  if (spec.kind != "columnar") {
    const ListedUnit unit = findUnit(spec.kind);
    return std::make_unique<UnitCell>(layer, plan, input, unit.shape, unit.index);
  }
  if (spec.layers.empty()) throw std::invalid_argument("a column without layers");
  if (spec.gruHead) throw std::invalid_argument("a column with a GRU head");
  return std::make_unique<Columnar>(layer, plan, input);
}

}  // namespace tg::gpu
