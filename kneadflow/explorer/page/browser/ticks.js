// Chooses the ticks of an axis whose labels neither overlap nor stick out, however many digits they need.
// The first tag of a range is the sign of a logarithmic axis's values, or 0.

const LETTER_WIDTH = 7.5 // pixels
const GAP = 16
const LEAST_SPACING = 48
const MOST_TICKS = 12

function label(value, step) {
  const power = (number) => Math.floor(Math.log10(Math.abs(number) * 1.001))
  const isPlain = value == 0 || (Math.abs(value) < 1e7 && Math.abs(value) >= 1e-4)
  const text = isPlain
    ? value.toFixed(Math.min(Math.max(-power(step), 0), value == 0 ? 4 : 20))
    : value.toExponential(Math.min(Math.max(power(value) - power(step), 0), 16))
  return text.replaceAll("-", "−").replace("e+", "e")
}

// Yields sets of [value, label], from the densest on.
function* candidates(low, high, sign) {
  const decades = sign ? Math.abs(Math.log10(high / low)) : 0
  // A change of scale arrives in several messages, and between them the ends can be beyond any number.
  if (!Number.isFinite(decades)) {
    return
  }
  if (decades >= 1) {
    const first = Math.floor(Math.log10(Math.min(Math.abs(low), Math.abs(high))))
    const powers = Array.from({length: Math.ceil(decades) + 1}, (_, index) => first + index)
    const labelled = (values) => values.map((value) => [sign * value, label(sign * value, value)])
    yield labelled(powers.flatMap((power) => [1, 2, 5].map((digit) => digit * 10 ** power)))
    for (const stride of [1, 2, 5, 10, 20, 50, 100]) {
      yield labelled(powers.filter((power) => power % stride == 0).map((power) => 10 ** power))
    }
    return
  }
  const unit = 10 ** Math.floor(Math.log10((high - low) / MOST_TICKS))
  for (const multiple of [1, 2, 5, 10, 20, 50, 100]) {
    const step = unit * multiple
    const count = Math.floor(high / step) - Math.ceil(low / step) + 1
    if (count <= MOST_TICKS) {
      const values = Array.from({length: count}, (_, index) => (Math.ceil(low / step) + index) * step)
      yield values.map((value) => [value, label(value, step)])
    }
  }
}

// Returns a map from the place of each tick to its label.
function labelledTicks(range, length) {
  const sign = range.tags[0] ?? 0
  const valueAt = (place) => (sign ? sign * 10 ** (sign * place) : place)
  const placeOf = (value) => (sign ? sign * Math.log10(sign * value) : value)
  const pixels = length.is_unset ? 400 : length.get_value()
  for (const candidate of candidates(valueAt(range.start), valueAt(range.end), sign)) {
    const ticks = candidate.map(([value, text]) => {
      const at = ((placeOf(value) - range.start) / (range.end - range.start)) * pixels
      return {place: placeOf(value), text, at, half: (text.length * LETTER_WIDTH) / 2}
    })
    const inside = ticks.filter(({at, half}) => Math.min(at, pixels - at) >= Math.max(half - GAP / 2, 0))
    inside.sort((one, other) => one.at - other.at)
    const isClear = (tick, before) => tick.at - before.at >= Math.max(tick.half + before.half + GAP, LEAST_SPACING)
    if (inside.slice(1).every((tick, index) => isClear(tick, inside[index]))) {
      return new Map(inside.map(({place, text}) => [place, text]))
    }
  }
  return new Map()
}
