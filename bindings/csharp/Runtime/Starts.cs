using System;
using Sbvm.Interop;

namespace Sbvm
{
    /// <summary>The entities that started one action in the last tick, by index. It lasts until the next tick.</summary>
    public unsafe struct Starts
    {
        readonly SbvmBatch* batch;
        readonly Loan loan;

        internal Starts(SbvmBatch* batch, Loan loan)
        {
            this.batch = batch;
            this.loan = loan;
        }

        SbvmBatch* It
        {
            get
            {
                loan.Check();
                return batch;
            }
        }

        public ActionId Action => new ActionId(It->action);

        public int Channel => It->channel;

        public int Count => (int)It->count;

        public Entity this[int index] => new Entity(It->entities[Arrays.Index(index, It->count)]);

        /// <summary>An entity's key, or -1.</summary>
        public int Key(int index) => unchecked((int)It->keys[Arrays.Index(index, It->count)]);

        /// <summary>That of an instant action is late from the start.</summary>
        public Ticket Ticket(int index) => new Ticket(It->tickets == null ? 0 : It->tickets[Arrays.Index(index, It->count)]);

        public BatchArgument Argument(string name) => BatchArgument.Of(It, name, loan);
    }

    public sealed unsafe partial class World
    {
        /// <summary>Has an action's starts come from <see cref="Batches"/>, and not as events.</summary>
        public void SetBatched(ActionId action, bool on = true) => Check(Native.sbvm_world_set_batched(Handle, action.Bits, Convert.ToByte(on)));

        /// <summary>The last tick's batches. Take its events first, since an entity's halt comes before its start.</summary>
        public Starts[] Batches()
        {
            SbvmBatch* all;
            UIntPtr count;
            Check(Native.sbvm_world_batches(Handle, &all, &count));
            var items = all;
            return Results.Read(count, at => new Starts(items + at, lastTick.Lend()));
        }
    }
}
