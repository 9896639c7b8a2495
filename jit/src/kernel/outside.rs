//! Emits reads through references and of lists, as `sbvm_interp::Outside` does them.
//!
//! Code may take any cell for a handle or a list, so each step is checked against a length.

use std::mem::offset_of;

use cranelift::prelude::types::{I8, I16, I32, I64};
use cranelift::prelude::*;
use sbvm_bytecode::{Fact, Id, Member};
use sbvm_interp::{
    Face, LANES, NARROW, Packed, Page, ROW_BITS, Roster, Spot, Stretch, Topic, WIDE,
};

use crate::abi::{Callbacks, KernelEnv};
use crate::emit::Emitter;

macro_rules! field {
    ($this:ident, $emit:ident, $name:ident) => {
        $emit.load(I64, $this.env, offset_of!(KernelEnv<'_>, $name))
    };
}

#[derive(Clone, Copy)]
pub(super) struct Outside {
    pub env: Value,
    /// The lane that reads.
    pub lane: Value,
    pub callbacks: Callbacks,
}

/// A list that a loop runs over.
#[derive(Clone, Copy)]
pub(super) struct List {
    cell: Value,
    pub len: Value,
    /// The address of a roster's items; 0 for any other list.
    items: Value,
}

/// An entity or an object that is read, and its seat. All reads of one reference share that.
#[derive(Clone, Copy)]
pub(super) struct Referent {
    cell: Value,
    /// 0 if it has no seat.
    face: Value,
    lane: Value,
}

/// Where the topic of a row is published.
struct Found {
    face: Value,
    lanes: Value,
    words: Value,
    lane: Value,
    position: Value,
}

impl Found {
    /// Goes to `missing` unless the row is that of this live entity.
    fn check_occupant(&self, emit: &mut Emitter<'_>, handle: Value, missing: Block) {
        let address = emit.element(self.words, self.lane, 8);
        let occupant = emit.load(I64, address, 0);
        let is_alive = emit.builder.ins().icmp(IntCC::Equal, occupant, handle);
        emit.proceed_if(is_alive, true, missing);
    }
}

impl Outside {
    pub fn member(self, emit: &mut Emitter<'_>, base: Referent, member: Id<Member>) -> Value {
        let read = |emit: &mut Emitter<'_>, found: Found, missing| {
            found.check_occupant(emit, base.cell, missing);
            let column = emit.builder.ins().imul(found.position, found.lanes);
            let word = emit.builder.ins().iadd(column, found.lane);
            let address = emit.element(found.words, word, 8);
            emit.load(I64, address, 0)
        };
        let zero = emit.int(0);
        self.follow(emit, (base, member, Topic::value(member)), zero, read, |_, cell| cell)
    }

    /// `of_zero` is the fact about a zero value, and `test` emits it for an object's member.
    pub fn fact(
        self,
        emit: &mut Emitter<'_>,
        base: Referent,
        (id, fact, of_zero): (Id<Fact>, Fact, bool),
        test: impl FnOnce(&mut Emitter<'_>, Value) -> Value,
    ) -> Value {
        let read = |emit: &mut Emitter<'_>, found: Found, missing| {
            let [first, narrow, wide] =
                [emit.load(I64, found.face, Face::FIRST_FACT), emit.int(NARROW), emit.int(WIDE)];
            let builder = &mut emit.builder;
            let is_narrow =
                builder.ins().icmp_imm_u(IntCC::UnsignedLessThanOrEqual, found.lanes, 64);
            let (words, before) = (
                builder.ins().select(is_narrow, narrow, wide),
                builder.ins().iadd_imm_s(found.position, -1),
            );
            let offset = builder.ins().imul(before, words);
            let word = builder.ins().iadd(first, offset);
            let plane = emit.element(found.words, word, 8);
            let differs = emit.bit(plane, found.lane);
            // The plane is far more often in the cache than the handle, which matters only if this is set.
            emit.proceed_if(differs, true, missing);
            found.check_occupant(emit, base.cell, missing);
            emit.builder.ins().iconst(I8, i64::from(!of_zero))
        };
        let missing = emit.builder.ins().iconst(I8, i64::from(of_zero));
        self.follow(emit, (base, fact.member, Topic::fact(id)), missing, read, test)
    }

    /// What `read` makes of an entity's topic, what `convert` makes of an object's member, or `missing`.
    fn follow(
        self,
        emit: &mut Emitter<'_>,
        (base, member, topic): (Referent, Id<Member>, Topic),
        missing: Value,
        read: impl FnOnce(&mut Emitter<'_>, Found, Block) -> Value,
        convert: impl FnOnce(&mut Emitter<'_>, Value) -> Value,
    ) -> Value {
        let result = emit.builder.declare_var(emit.builder.func.dfg.value_type(missing));
        let [object, done] = [(); 2].map(|()| emit.builder.create_block());
        emit.builder.def_var(result, missing);
        let is_object = emit.builder.ins().icmp_imm_s(IntCC::SignedLessThan, base.cell, 0);
        emit.proceed_if(is_object, false, object);
        let found = self.find(emit, base, topic, done);
        let value = read(emit, found, done);
        emit.builder.def_var(result, value);
        emit.builder.ins().jump(done, &[]);

        emit.builder.set_cold_block(object);
        emit.enter(object);
        let arguments = [self.env, base.cell, emit.int(member.index())];
        let cell = emit.call(self.callbacks.member, &arguments);
        let value = convert(emit, cell);
        emit.builder.def_var(result, value);
        emit.join(done);
        emit.builder.use_var(result)
    }

    /// Where in its page's run a handle's row is. It goes to `missing` if that is packed without it.
    fn position(
        self,
        emit: &mut Emitter<'_>,
        (page, handle): (Value, Value),
        missing: Block,
    ) -> Value {
        let (position, [is_packed, done]) =
            (emit.builder.declare_var(I64), [(); 2].map(|()| emit.builder.create_block()));
        let lane = emit.builder.ins().band_imm_u(handle, LANES as i64 - 1);
        emit.builder.def_var(position, lane);
        let packed = emit.load_unsigned(I32, page, Page::PACKED);
        emit.builder.ins().brif(packed, is_packed, &[], done, &[]);

        emit.builder.set_cold_block(is_packed);
        emit.enter(is_packed);
        let (all, index) = (field!(self, emit, packed), emit.builder.ins().iadd_imm_s(packed, -1));
        let (seats, word) =
            (emit.element(all, index, size_of::<Packed>()), emit.builder.ins().ushr_imm_u(lane, 6));
        let [rows, before] = [8, 2].map(|size| emit.element(seats, word, size));
        let (rows, before) =
            (emit.load(I64, rows, Packed::ROWS), emit.load_unsigned(I16, before, Packed::BEFORE));
        let builder = &mut emit.builder;
        // A shift takes its count modulo 64, so this leaves the lane's bit at the top.
        let above = builder.ins().bnot(lane);
        let up_to = builder.ins().ishl(rows, above);
        let (count, has_seat) = (
            builder.ins().popcnt(up_to),
            builder.ins().icmp_imm_s(IntCC::SignedLessThan, up_to, 0),
        );
        let after = builder.ins().iadd(before, count);
        let own = builder.ins().iadd_imm_s(after, -1);
        builder.def_var(position, own);
        builder.ins().brif(has_seat, done, &[], missing, &[]);
        emit.enter(done);
        emit.builder.use_var(position)
    }

    /// Looks a cell up as a handle.
    pub fn referent(self, emit: &mut Emitter<'_>, handle: Value) -> Referent {
        let (seat, missing) =
            ([(); 2].map(|()| emit.builder.declare_var(I64)), emit.builder.create_block());
        let zero = emit.int(0);
        seat.into_iter().for_each(|it| emit.builder.def_var(it, zero));
        let row = emit.builder.ins().band_imm_u(handle, (1 << ROW_BITS) - 1);
        let index = emit.builder.ins().ushr_imm_u(row, i64::from(LANES.ilog2()));
        let count = field!(self, emit, page_count);
        emit.proceed_below(index, count, missing);
        let pages = field!(self, emit, pages);
        let page = emit.element(pages, index, size_of::<Page>());
        let offset = self.position(emit, (page, handle), missing);
        let len = emit.load_unsigned(I16, page, offset_of!(Page, len));
        emit.proceed_below(offset, len, missing);

        let (faces, block) =
            (field!(self, emit, faces), emit.load_unsigned(I32, page, offset_of!(Page, block)));
        let (face, base) = (
            emit.element(faces, block, size_of::<Face>()),
            emit.load_unsigned(I16, page, offset_of!(Page, base)),
        );
        let lane = emit.builder.ins().iadd(base, offset);
        emit.builder.def_var(seat[0], face);
        emit.builder.def_var(seat[1], lane);
        emit.join(missing);
        let [face, lane] = seat.map(|it| emit.builder.use_var(it));
        Referent { cell: handle, face, lane }
    }

    /// Goes to `missing` unless a referent's row has the topic.
    fn find(
        self,
        emit: &mut Emitter<'_>,
        referent: Referent,
        topic: Topic,
        missing: Block,
    ) -> Found {
        let Referent { face, lane, .. } = referent;
        emit.proceed_if(face, true, missing);
        let lanes = emit.load(I64, face, Face::LANES);
        emit.proceed_below(lane, lanes, missing);
        let (index, topics) = (emit.int(topic.index()), emit.load(I64, face, Face::POSITIONS_LEN));
        emit.proceed_below(index, topics, missing);
        let positions = emit.load(I64, face, Face::POSITIONS);
        let position = emit.load_unsigned(I32, positions, 4 * topic.index());
        emit.proceed_if(position, true, missing);

        let words = emit.load(I64, face, Face::ADDRESS);
        Found { face, lanes, words, lane, position }
    }

    /// The address of any cell's [`Spot`], without a branch.
    pub fn spot(self, emit: &mut Emitter<'_>, handle: Value) -> Value {
        let (last, spots) = (field!(self, emit, last_stretch), field!(self, emit, spots));
        let row = emit.builder.ins().band_imm_u(handle, (1 << ROW_BITS) - 1);
        let page = emit.builder.ins().ushr_imm_u(row, i64::from(LANES.ilog2()));
        let (stretches, page) =
            (field!(self, emit, stretches), emit.builder.ins().umin(page, last));
        let stretch = emit.element(stretches, page, size_of::<Stretch>());
        let [start, len] = [offset_of!(Stretch, start), offset_of!(Stretch, len)]
            .map(|it| emit.load_unsigned(I32, stretch, it));
        let lane = emit.builder.ins().band_imm_u(handle, LANES as i64 - 1);
        let index = emit.builder.ins().iadd(start, lane);
        let own = emit.element(spots, index, size_of::<Spot>());
        let has_spot = emit.builder.ins().icmp(IntCC::UnsignedLessThan, lane, len);
        let spot = emit.builder.ins().select(has_spot, own, spots);
        let (occupant, number) = (
            emit.load_unsigned(I32, spot, Spot::NUMBER),
            emit.builder.ins().ushr_imm_u(handle, i64::from(ROW_BITS)),
        );
        let is_own = emit.builder.ins().icmp(IntCC::Equal, occupant, number);
        emit.builder.ins().select(is_own, spot, spots)
    }

    pub fn list(self, emit: &mut Emitter<'_>, cell: Value) -> List {
        let ([len, items], zero) = ([(); 2].map(|()| emit.builder.declare_var(I64)), emit.int(0));
        let [other, done] = [(); 2].map(|()| emit.builder.create_block());
        emit.builder.def_var(len, zero);
        emit.builder.def_var(items, zero);
        let tag = emit.builder.ins().ushr_imm_u(cell, i64::from(Roster::TAG_SHIFT));
        let is_roster = emit.builder.ins().icmp_imm_u(IntCC::Equal, tag, Roster::TAG as i64);
        emit.proceed_if(is_roster, true, other);

        let (pool, pool_len) = (field!(self, emit, pool), field!(self, emit, pool_len));
        let builder = &mut emit.builder;
        let (start, upper) = (
            builder.ins().band_imm_u(cell, i64::from(u32::MAX)),
            builder.ins().ushr_imm_u(cell, i64::from(Roster::LEN_SHIFT)),
        );
        let count = builder.ins().band_imm_u(upper, Roster::LONGEST as i64);
        let end = builder.ins().iadd(start, count);
        let fits = builder.ins().icmp(IntCC::UnsignedLessThanOrEqual, end, pool_len);
        emit.proceed_if(fits, true, done);
        let address = emit.element(pool, start, 8);
        emit.builder.def_var(len, count);
        emit.builder.def_var(items, address);
        emit.builder.ins().jump(done, &[]);

        emit.enter(other);
        emit.proceed_if(cell, true, done);
        let count = emit.call(self.callbacks.length, &[self.env, cell]);
        emit.builder.def_var(len, count);
        emit.join(done);
        List { cell, len: emit.builder.use_var(len), items: emit.builder.use_var(items) }
    }

    /// The item at any position of any cell, for an `each` to keep; or 0.
    pub fn nth(
        self,
        emit: &mut Emitter<'_>,
        list: Value,
        position: Value,
        ty: sbvm_bytecode::Type,
    ) -> Value {
        let (list, zero) = (self.list(emit, list), emit.int(0));
        let (result, done) = (emit.builder.declare_var(I64), emit.builder.create_block());
        emit.builder.def_var(result, zero);
        emit.proceed_below(position, list.len, done);
        let item = self.item(emit, list, position, (ty, true));
        emit.builder.def_var(result, item);
        emit.join(done);
        emit.builder.use_var(result)
    }

    /// The item of a round, which is below the list's length, if it is a `ty`.
    pub fn item(
        self,
        emit: &mut Emitter<'_>,
        list: List,
        round: Value,
        (ty, is_kept): (sbvm_bytecode::Type, bool),
    ) -> Value {
        let result = emit.builder.declare_var(I64);
        let [other, done] = [(); 2].map(|()| emit.builder.create_block());
        emit.proceed_if(list.items, true, other);
        let address = emit.element(list.items, round, 8);
        let is_entity = ty.admits(sbvm_bytecode::Type::Entity);
        let cell = if is_entity { emit.load(I64, address, 0) } else { emit.int(0) };
        emit.builder.def_var(result, cell);
        emit.builder.ins().jump(done, &[]);

        emit.builder.set_cold_block(other);
        emit.enter(other);
        let arguments = [self.env, list.cell, round, emit.int(ty as usize)];
        let cell =
            emit.call(if is_kept { self.callbacks.found } else { self.callbacks.item }, &arguments);
        emit.builder.def_var(result, cell);
        emit.join(done);
        emit.builder.use_var(result)
    }
}
