using System;
using System.Collections.Generic;
using Sbvm.Interop;

namespace Sbvm
{
    /// <summary>How an action stands when its handler returns. One that is running is polled on the next tick.</summary>
    public enum Progress { Success, Failure, Running }

    /// <summary>One action for many entities, by index. Each succeeds unless told otherwise. It lasts until its handler returns.</summary>
    public unsafe struct Batch
    {
        readonly SbvmActing* acting;
        readonly Loan loan;

        internal Batch(SbvmActing* acting, Loan loan)
        {
            this.acting = acting;
            this.loan = loan;
        }

        SbvmActing* It
        {
            get
            {
                loan.Check();
                return acting;
            }
        }

        int At(int index) => Arrays.Index(index, It->batch.count);

        public int Count => (int)It->batch.count;

        /// <summary>Whether these entities were told <see cref="Progress.Running"/> before, and are not starting.</summary>
        public bool IsPoll => It->is_poll;

        /// <summary>Which of the world's threads calls, from 0.</summary>
        public int Thread => (int)It->thread;

        /// <summary>Where the action runs, for all of them; see <see cref="Event.Channel"/>.</summary>
        public int Channel => It->batch.channel;

        public Entity this[int index] => new Entity(It->batch.entities[At(index)]);

        /// <summary>An entity's key, or -1.</summary>
        public int Key(int index) => unchecked((int)It->batch.keys[At(index)]);

        public BatchArgument Argument(string name) => BatchArgument.Of(&It->batch, name, loan);

        public void SetProgress(int index, Progress progress) { It->progress[At(index)] = (byte)progress; }

        public void SetAll(Progress progress)
        {
            for (int at = 0; at < Count; at++) SetProgress(at, progress);
        }

        /// <summary>Has an entity wait for its ticket, whatever its progress says.</summary>
        public Ticket Defer(int index)
        {
            ulong ticket;
            SbvmException.Check(Native.sbvm_acting_defer(It, (UIntPtr)At(index), &ticket));
            return new Ticket(ticket);
        }

        /// <summary>Likewise all of them. Their tickets are written from <paramref name="start"/> on.</summary>
        public void DeferAll(Ticket[] tickets, int start = 0)
        {
            if (tickets == null) throw new ArgumentNullException(nameof(tickets));
            if (start < 0 || Count > tickets.Length - start) throw new ArgumentOutOfRangeException(nameof(start));
            fixed (Ticket* all = &tickets[start]) SbvmException.Check(Native.sbvm_acting_defer_all(It, (ulong*)all, It->batch.count));
        }

        public bool Get(int index, Field<bool> field) => Values.Require(Read(index, field.Bits), SbvmType.Bool).integer != 0;
        public long Get(int index, Field<long> field) => Values.Require(Read(index, field.Bits), SbvmType.Int).integer;
        public double Get(int index, Field<double> field) => Values.Require(Read(index, field.Bits), SbvmType.Float).number;
        public Entity Get(int index, Field<Entity> field) => new Entity(Values.Require(Read(index, field.Bits), SbvmType.Entity).entity);

        public T Get<T>(int index, Field<T> field)
        {
            var value = Read(index, field.Bits);
            return Values.As<T>(Values.Read(&value));
        }

        public void Set(int index, Field<bool> field, bool value) => Write(index, field.Bits, Values.Of(value));
        public void Set(int index, Field<long> field, long value) => Write(index, field.Bits, Values.Of(value));
        public void Set(int index, Field<double> field, double value) => Write(index, field.Bits, Values.Of(value));
        public void Set(int index, Field<Entity> field, Entity value) => Write(index, field.Bits, Values.Of(value));

        public void Set(int index, Field<Point> field, Point value) => Write(index, field.Bits, value.Value);

        /// <summary>Writes a value to each of its entities: all, or none. It makes garbage.</summary>
        public void SetMany<T>(Field<T> field, T[] values)
        {
            var count = Arrays.Count(values, Count);
            using (var scratch = new Scratch())
                SbvmException.Check(Native.sbvm_acting_set_all(It, field.Bits, Values.Write(scratch, values).items, count));
        }

        /// <summary>Writes a list to each of its entities, as <see cref="World.SetLists"/> does.</summary>
        public void SetLists(Field<Entity[]> field, Entity[] items, int[] ends)
        {
            var count = Arrays.Count(ends, Count);
            var used = Arrays.Count(items, ends[Count - 1]);
            fixed (Entity* what = items)
            fixed (int* where = ends)
                SbvmException.Check(Native.sbvm_acting_set_lists(It, field.Bits, (ulong*)what, used, (uint*)where, count));
        }

        public void Set<T>(int index, Field<T> field, T value)
        {
            using (var scratch = new Scratch()) Write(index, field.Bits, Values.Write(scratch, value));
        }

        /// <summary>Sends an event to any entity when the tick has ended.</summary>
        public void Send(int index, Entity entity, EventId sent) => SbvmException.Check(Native.sbvm_acting_send(It, (UIntPtr)At(index), entity.Bits, sent.Bits));

        /// <summary>Spawns from a template when the tick has ended; see <see cref="World.Spawned"/>.</summary>
        public void Spawn(int index, string template, IReadOnlyDictionary<string, object> overrides = null)
        {
            using (var scratch = new Scratch())
            {
                var first = Values.WriteNamed(scratch, overrides);
                SbvmException.Check(Native.sbvm_acting_spawn(It, (UIntPtr)At(index), scratch.Text(template), first.items, first.count));
            }
        }

        /// <summary>Despawns any entity when the tick has ended.</summary>
        public void Despawn(int index, Entity entity) => SbvmException.Check(Native.sbvm_acting_despawn(It, (UIntPtr)At(index), entity.Bits));

        SbvmValue Read(int index, ulong field)
        {
            SbvmValue value;
            SbvmException.Check(Native.sbvm_acting_get(It, (UIntPtr)At(index), field, &value));
            return value;
        }

        void Write(int index, ulong field, SbvmValue value) => SbvmException.Check(Native.sbvm_acting_set(It, (UIntPtr)At(index), field, &value));
    }

    /// <summary>One argument of each entity of a batch.</summary>
    public unsafe struct BatchArgument
    {
        readonly SbvmArgument it;
        readonly UIntPtr count;
        readonly Loan loan;

        internal static BatchArgument Of(SbvmBatch* batch, string name, Loan loan)
        {
            for (int at = 0; at < (int)batch->argument_count; at++)
            {
                if (Results.Is(batch->arguments[at].name, name)) return new BatchArgument(batch->arguments[at], batch->count, loan);
            }
            throw Arguments.Unknown(name);
        }

        BatchArgument(SbvmArgument it, UIntPtr count, Loan loan)
        {
            this.it = it;
            this.count = count;
            this.loan = loan;
        }

        public bool Bool(int index) => Int(index) != 0;

        /// <summary>An int, or the milliseconds of a time or a duration.</summary>
        public long Int(int index) => it.integers[At(index, it.integers)];
        public double Float(int index) => it.numbers[At(index, it.numbers)];
        public Entity Entity(int index) => new Entity(it.entities[At(index, it.entities)]);

        /// <summary>The key of the entity that it refers to, or -1.</summary>
        public int Key(int index) => unchecked((int)it.keys[At(index, it.keys)]);

        public Point Point(int index) => new Point(it.points[At(index, it.points)]);

        /// <summary>A string, a symbol, a list or an object. It makes garbage.</summary>
        public T Get<T>(int index) => Values.As<T>(Values.Read(it.values + At(index, it.values)));

        int At(int index, void* items)
        {
            loan.Check();
            if (items == null) throw new SbvmException(ErrorKind.WrongType, $"the argument `{Results.Read(it.name)}` has another type");
            return Arrays.Index(index, count);
        }
    }

    /// <summary>One check for many entities, by index. Each is false unless told otherwise. It lasts until its handler returns.</summary>
    public unsafe struct Checks
    {
        readonly ulong* entities;
        readonly SbvmValue* arguments;
        readonly UIntPtr count, argumentCount;
        readonly bool* answers;
        readonly Loan loan;

        internal Checks(ulong* entities, UIntPtr count, SbvmValue* arguments, UIntPtr argumentCount, bool* answers, Loan loan)
        {
            this.entities = entities;
            this.count = count;
            this.arguments = arguments;
            this.argumentCount = argumentCount;
            this.answers = answers;
            this.loan = loan;
        }

        public int Count => (int)count;

        public Entity this[int index] => new Entity(entities[At(index)]);

        public Arguments Arguments(int index) => new Arguments(arguments + At(index) * (int)argumentCount, argumentCount, loan);

        public void Answer(int index, bool holds) { answers[At(index)] = holds; }

        int At(int index)
        {
            loan.Check();
            return Arrays.Index(index, count);
        }
    }
}
