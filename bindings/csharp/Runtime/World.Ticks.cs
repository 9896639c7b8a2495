using System;
using Sbvm.Interop;

namespace Sbvm
{
    // Ticks, handlers, and completing actions.
    public sealed unsafe partial class World
    {
        readonly Lender lastTick;
        Callbacks callbacks;

        Callbacks Handlers
        {
            get
            {
                if (callbacks?.IsTicking == true) throw new SbvmException(ErrorKind.Reentered, "a handler cannot use a world");
                return callbacks = callbacks ?? new Callbacks();
            }
        }

        /// <summary>
        /// Runs one tick, then moves the clock on. What has no handler is among the events, which last until the next tick.
        /// If a handler throws or a limit is passed, the tick is still whole; the exception then comes from here, and the events from
        /// <see cref="LastEvents"/>.
        /// </summary>
        public Events Tick(double seconds)
        {
            if (!(seconds >= 0 && seconds < 1e10)) throw new ArgumentOutOfRangeException(nameof(seconds));
            return TickNanos((ulong)Math.Round(seconds * 1e9));
        }

        /// <summary>Likewise. On Mono, `TimeSpan.FromSeconds` rounds to milliseconds, so give a frame's time as seconds.</summary>
        public Events Tick(TimeSpan elapsed) => TickNanos(checked((ulong)elapsed.Ticks * 100));

        Events TickNanos(ulong nanos)
        {
            ulong world = Handle;
            SbvmEvent* events = null;
            UIntPtr count = UIntPtr.Zero;
            Handlers.IsTicking = true;
            lastTick.Recall();
            var status = Native.sbvm_world_tick(world, nanos, &events, &count);
            var thrown = callbacks.EndTick();
            LastEvents = new Events(events, count, lastTick.Lend());
            thrown?.Throw();
            Check(status);
            return LastEvents;
        }

        public Events LastEvents { get; private set; }

        /// <summary>Carries an action out within the tick, a batch at a time. Null undoes that.</summary>
        public void OnAction(ActionId action, Action<Batch> handler)
        {
            Check(Native.sbvm_world_set_action(Handle, action.Bits, handler == null ? null : Callbacks.Act, Handlers.User));
            Handlers.Actions[action.Bits] = handler;
        }

        /// <summary>Answers a check. Without a handler it is false.</summary>
        public void OnCheck(ActionId check, Action<Checks> handler)
        {
            Check(Native.sbvm_world_set_check(Handle, check.Bits, handler == null ? null : Callbacks.Ask, Handlers.User));
            Handlers.Checks[check.Bits] = handler;
        }

        /// <summary>Answers a check with the asking entity's field.</summary>
        public void AnswerCheck(ActionId check, Field<bool> field) => Check(Native.sbvm_world_set_check_field(Handle, check.Bits, field.Bits));

        /// <summary>Hears of all halts within the tick, each before its entity's next action, in place of events.</summary>
        public void OnHalt(Action<Entity, ActionId> handler)
        {
            Check(Native.sbvm_world_set_halt(Handle, handler == null ? null : Callbacks.Halt, Handlers.User));
            Handlers.Halted = handler;
        }

        /// <summary>Within a handler of halts, its entity's key, even if that has been despawned; or -1.</summary>
        public static int HaltedKey => unchecked((int)Native.sbvm_halted_key());

        /// <summary>Within a handler of halts, the channel of its action.</summary>
        public static int HaltedChannel => Native.sbvm_halted_channel();

        /// <summary>Ends an action. Returns false, and does nothing, if it was halted or completed before.</summary>
        public bool Complete(Ticket ticket, bool succeeded = true)
        {
            bool accepted;
            Check(Native.sbvm_complete(Handle, (ulong*)&ticket, (UIntPtr)1, Convert.ToByte(succeeded), &accepted));
            return accepted;
        }

        public void Complete(Ticket[] tickets, int count = Arrays.All, bool succeeded = true)
        {
            fixed (Ticket* all = tickets) Check(Native.sbvm_complete(Handle, (ulong*)all, Arrays.Count(tickets, count), Convert.ToByte(succeeded), null));
        }
    }
}
