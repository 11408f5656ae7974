// Ten TPC-H queries on lambda-rdd, written as a user would: plain closures, no `columns` option and no tuning.
// Each gives its rows as arrays, with the columns and in the order of queries.sql.

const add = (a, b) => a + b;
const revenueOf = (l) => l.l_extendedprice * (1 - l.l_discount);
const day = (date) => date.toISOString().slice(0, 10);

export const QUERIES = {
  async q1({ lineitem }) {
    const last = new Date('1998-09-02');
    const totals = await lineitem
      .filter((l) => l.l_shipdate <= last)
      .map((l) => [
        l.l_returnflag + l.l_linestatus,
        {
          quantity: l.l_quantity,
          price: l.l_extendedprice,
          revenue: revenueOf(l),
          charge: revenueOf(l) * (1 + l.l_tax),
          discount: l.l_discount,
          count: 1,
        },
      ])
      .reduceByKey((a, b) => ({
        quantity: a.quantity + b.quantity,
        price: a.price + b.price,
        revenue: a.revenue + b.revenue,
        charge: a.charge + b.charge,
        discount: a.discount + b.discount,
        count: a.count + b.count,
      }))
      .collect();
    return totals
      .sort(([a], [b]) => a.localeCompare(b))
      .map(([[flag, status], t]) => {
        const averages = [t.quantity, t.price, t.discount].map((sum) => sum / t.count);
        return [flag, status, t.quantity, t.price, t.revenue, t.charge, ...averages, t.count];
      });
  },

  q3({ customer, orders, lineitem }) {
    const date = new Date('1995-03-15');
    const building = customer.filter((c) => c.c_mktsegment === 'BUILDING').keyBy((c) => c.c_custkey);
    const open = orders
      .filter((o) => o.o_orderdate < date)
      .keyBy((o) => o.o_custkey)
      .join(building)
      .map(([, [o]]) => [o.o_orderkey, o]);
    return lineitem
      .filter((l) => l.l_shipdate > date)
      .keyBy((l) => l.l_orderkey)
      .join(open)
      .map(([key, [l, o]]) => [[key, o.o_orderdate, o.o_shippriority], revenueOf(l)])
      .reduceByKey(add)
      .map(([[key, ordered, priority], revenue]) => [key, revenue, day(ordered), priority])
      .takeOrdered(10, ([, revenue, ordered]) => [-revenue, ordered]);
  },

  async q4({ orders, lineitem }) {
    const [from, to] = [new Date('1993-07-01'), new Date('1993-10-01')];
    const late = lineitem.filter((l) => l.l_commitdate < l.l_receiptdate).keyBy((l) => l.l_orderkey);
    const counts = await orders
      .filter((o) => o.o_orderdate >= from && o.o_orderdate < to)
      .keyBy((o) => o.o_orderkey)
      .join(late)
      .map(([key, [o]]) => [key, o.o_orderpriority])
      .distinct()
      .values()
      .countByValue();
    return [...counts].sort(([a], [b]) => a.localeCompare(b));
  },

  async q5({ region, nation, supplier, customer, orders, lineitem }) {
    const [from, to] = [new Date('1994-01-01'), new Date('1995-01-01')];
    const asian = nation
      .keyBy((n) => n.n_regionkey)
      .join(region.filter((r) => r.r_name === 'ASIA').keyBy((r) => r.r_regionkey))
      .map(([, [n]]) => [n.n_nationkey, n]);
    const customers = customer
      .keyBy((c) => c.c_nationkey)
      .join(asian)
      .map(([, [c, n]]) => [c.c_custkey, n]);
    const placed = orders
      .filter((o) => o.o_orderdate >= from && o.o_orderdate < to)
      .keyBy((o) => o.o_custkey)
      .join(customers)
      .map(([, [o, n]]) => [o.o_orderkey, n]);
    const revenues = await lineitem
      .keyBy((l) => l.l_orderkey)
      .join(placed)
      .map(([, [l, n]]) => [l.l_suppkey, { l, n }])
      .join(supplier.keyBy((s) => s.s_suppkey))
      .filter(([, [{ n }, s]]) => s.s_nationkey === n.n_nationkey)
      .map(([, [{ l, n }]]) => [n.n_name, revenueOf(l)])
      .reduceByKey(add)
      .collect();
    return revenues.sort(([, a], [, b]) => b - a);
  },

  async q6({ lineitem }) {
    const [from, to] = [new Date('1994-01-01'), new Date('1995-01-01')];
    const revenue = await lineitem
      .filter((l) => l.l_shipdate >= from && l.l_shipdate < to)
      .filter((l) => l.l_discount >= 0.05 && l.l_discount <= 0.07 && l.l_quantity < 24)
      .map((l) => l.l_extendedprice * l.l_discount)
      .sum();
    return [[revenue]];
  },

  q10({ nation, customer, orders, lineitem }) {
    const [from, to] = [new Date('1993-10-01'), new Date('1994-01-01')];
    const quarter = orders.filter((o) => o.o_orderdate >= from && o.o_orderdate < to).keyBy((o) => o.o_orderkey);
    const lost = lineitem
      .filter((l) => l.l_returnflag === 'R')
      .keyBy((l) => l.l_orderkey)
      .join(quarter)
      .map(([, [l, o]]) => [o.o_custkey, revenueOf(l)])
      .reduceByKey(add);
    return customer
      .keyBy((c) => c.c_custkey)
      .join(lost)
      .map(([, [c, revenue]]) => [c.c_nationkey, { c, revenue }])
      .join(nation.keyBy((n) => n.n_nationkey))
      .map(([, [{ c, revenue }, n]]) => {
        return [c.c_custkey, c.c_name, revenue, c.c_acctbal, n.n_name, c.c_address, c.c_phone, c.c_comment];
      })
      .top(20, ([, , revenue]) => revenue);
  },

  async q12({ orders, lineitem }) {
    const [from, to] = [new Date('1994-01-01'), new Date('1995-01-01')];
    const modes = ['MAIL', 'SHIP'];
    const isUrgent = (o) => o.o_orderpriority === '1-URGENT' || o.o_orderpriority === '2-HIGH';
    const counts = await lineitem
      .filter((l) => modes.includes(l.l_shipmode) && l.l_receiptdate >= from && l.l_receiptdate < to)
      .filter((l) => l.l_commitdate < l.l_receiptdate && l.l_shipdate < l.l_commitdate)
      .keyBy((l) => l.l_orderkey)
      .join(orders.keyBy((o) => o.o_orderkey))
      .map(([, [l, o]]) => [l.l_shipmode, isUrgent(o) ? [1, 0] : [0, 1]])
      .reduceByKey((a, b) => [a[0] + b[0], a[1] + b[1]])
      .collect();
    return counts.map(([mode, [high, low]]) => [mode, high, low]).sort(([a], [b]) => a.localeCompare(b));
  },

  async q14({ part, lineitem }) {
    const [from, to] = [new Date('1995-09-01'), new Date('1995-10-01')];
    const [promoted, all] = await lineitem
      .filter((l) => l.l_shipdate >= from && l.l_shipdate < to)
      .keyBy((l) => l.l_partkey)
      .join(part.keyBy((p) => p.p_partkey))
      .map(([, [l, p]]) => [p.p_type.startsWith('PROMO') ? revenueOf(l) : 0, revenueOf(l)])
      .reduce((a, b) => [a[0] + b[0], a[1] + b[1]]);
    return [[(100 * promoted) / all]];
  },

  q18({ customer, orders, lineitem }) {
    const large = lineitem
      .map((l) => [l.l_orderkey, l.l_quantity])
      .reduceByKey(add)
      .filter(([, quantity]) => quantity > 300);
    return orders
      .keyBy((o) => o.o_orderkey)
      .join(large)
      .map(([, [o, quantity]]) => [o.o_custkey, { o, quantity }])
      .join(customer.keyBy((c) => c.c_custkey))
      .map(([key, [{ o, quantity }, c]]) => [c.c_name, key, o.o_orderkey, day(o.o_orderdate), o.o_totalprice, quantity])
      .takeOrdered(100, ([, , , ordered, price]) => [-price, ordered]);
  },

  async q19({ part, lineitem }) {
    const offers = [
      { brand: 'Brand#12', containers: ['SM CASE', 'SM BOX', 'SM PACK', 'SM PKG'], least: 1, size: 5 },
      { brand: 'Brand#23', containers: ['MED BAG', 'MED BOX', 'MED PKG', 'MED PACK'], least: 10, size: 10 },
      { brand: 'Brand#34', containers: ['LG CASE', 'LG BOX', 'LG PACK', 'LG PKG'], least: 20, size: 15 },
    ];
    const fits = (offer, l, p) =>
      p.p_brand === offer.brand &&
      offer.containers.includes(p.p_container) &&
      l.l_quantity >= offer.least &&
      l.l_quantity <= offer.least + 10 &&
      p.p_size >= 1 &&
      p.p_size <= offer.size;
    const revenue = await lineitem
      .filter((l) => (l.l_shipmode === 'AIR' || l.l_shipmode === 'AIR REG') && l.l_shipinstruct === 'DELIVER IN PERSON')
      .keyBy((l) => l.l_partkey)
      .join(part.keyBy((p) => p.p_partkey))
      .filter(([, [l, p]]) => offers.some((offer) => fits(offer, l, p)))
      .map(([, [l]]) => revenueOf(l))
      .sum();
    return [[revenue]];
  },
};
