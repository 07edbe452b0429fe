#include "credit/own_traces.h"

#include <atomic>

#include "credit/trace_step.h"

namespace tg::TG_SET {

OwnTraces::OwnTraces(Model& model, Tape& tape) : Rule(model, tape) {
  model.arena.reserve(traces_, double(tape.rows * cell.states) * double(cell.layout.size));
  if (tape.rows == 1) model.cell->keepGathered(model.arena);
  model.arena.reserve(deltas_, double(cell.states * cell.deltaSize));
  for (float** decay : {&decay_, &identity_, &fixedDecay_})
    model.arena.reserve(*decay, double(cell.states * cell.stateSize()));
}

void OwnTraces::prepare() {
  for (size_t s = 0; s < cell.states; s++) {
    for (size_t u = 0, at = (s * cell.states + s) * cell.stride; u < cell.units; u++) {
      identity_[at + u] = 1;
      fixedDecay_[at + u] = model.spec.rule.decay;
    }
  }
}

template <int kStates, class Sink>
bool OwnTraces::advance(size_t stream, const Term& term, size_t first, size_t last, Sink given) const {
  Sink sink = given;  // a local stays in registers
  const PlacedMap& map = *term.map;
  const size_t plane = cell.layout.size;
  // Of a map used several times a step, the first use decays the trace and the last reads it.
  const float* decay = !term.firstUse ? identity_ : model.spec.rule.decay >= 0 ? fixedDecay_ : decay_;
  const float* cotangent = tape.cotangents(0)[stream];
  float* const all = traces(stream);
  forEachRun(map, tape.frames(0)[stream] + term.operand, first, last,
             [&](size_t at, size_t row, size_t count, auto z) TG_INLINE_LAMBDA {
               TraceStep<kStates, V> step;
               TG_UNROLL for (int s = 0; s < kStates; s++) {
                 step.delta[s] = load(deltas_ + s * cell.deltaSize + term.delta + row);
                 step.cotangent[s] = ofUnits(cotangent + s * cell.stride, map, row);
                 TG_UNROLL for (int r = 0; r < kStates; r++) step.decay[s][r] =
                     ofUnits(decay + (s * kStates + r) * cell.stride, map, row);
               }
               for (size_t k = 0; k < count; k++, at += kLanes) {
                 V trace[kStates];
                 TG_UNROLL for (int s = 0; s < kStates; s++) trace[s] = load(all + s * plane + at);
                 const V gradient = step.advance(trace, z(k));
                 TG_UNROLL for (int s = 0; s < kStates; s++) store(all + s * plane + at, trace[s]);
                 sink(at, gradient);
               }
             });
  return sink.finite();
}

bool OwnTraces::consume(To destination) {
  std::atomic<bool> finite = true;
  for (size_t stream = 0; stream < tape.rows; stream++) {
    cell.own(model.weights, tape.frames(0)[stream], model.spec.rule.kind == RuleSpec::Kind::kLeak, deltas_,
             decay_);
    splitTerms(model, 8, [&](const Term& term, size_t first, size_t last) {
      const bool passed = withSink(term.lastUse ? destination : To::kNowhere, [&](auto sink) {
        return cell.states == 1 ? advance<1>(stream, term, first, last, sink)
                                : advance<2>(stream, term, first, last, sink);
      });
      if (!passed) finite = false;
    });
  }
  return finite;
}

void OwnTraces::read() {
  for (const PlacedMap& map : cell.layout.maps) {
    for (size_t row = 0, at = map.offset; row < map.outputSize(); row += kLanes, at += map.tileSize()) {
      for (size_t s = 0; s < cell.states; s++) {
        const V cotangent = ofUnits(tape.cotangents(0)[0] + s * cell.stride, map, row);
        const float* trace = traces(0) + s * cell.layout.size;
        float* gradient = model.gradient;
        for (size_t k = at, end = at + map.tileSize(); k < end; k += kLanes)
          store(gradient + k, mulAdd(cotangent, load(trace + k), load(gradient + k)));
      }
    }
  }
}

void OwnTraces::reset(size_t stream) { clear(traces(stream), cell.states * cell.layout.size); }

void OwnTraces::list(Inventory& inventory) {
  inventory.shaped("influence", traces_, tape.rows * cell.states, cell.layout);
}

std::unique_ptr<Rule> makeOwnTraces(Model& model, Tape& tape) {
  return std::make_unique<OwnTraces>(model, tape);
}

}  // namespace tg::TG_SET
