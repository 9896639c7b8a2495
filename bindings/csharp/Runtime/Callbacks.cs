using System;
using System.Collections.Generic;
using System.Runtime.ExceptionServices;
using System.Runtime.InteropServices;
using System.Threading;
using Sbvm.Interop;

namespace Sbvm
{
    /// <summary>IL2CPP knows this by its name, whatever the namespace.</summary>
    [AttributeUsage(AttributeTargets.Method)]
    sealed class MonoPInvokeCallbackAttribute : Attribute
    {
        public Type DelegateType { get; }

        public MonoPInvokeCallbackAttribute(Type delegateType) { DelegateType = delegateType; }
    }

    /// <summary>
    /// A world's handlers. Native code calls only static methods, as IL2CPP requires, and no exception reaches it.
    /// </summary>
    sealed unsafe class Callbacks : IDisposable
    {
        public static readonly Native.sbvm_world_set_action_callback_delegate Act = OnAct;
        public static readonly Native.sbvm_world_set_check_callback_delegate Ask = OnAsk;
        public static readonly Native.sbvm_world_set_halt_callback_delegate Halt = OnHalt;

        [ThreadStatic] static Lender lender;

        public readonly Dictionary<ulong, Action<Batch>> Actions = new Dictionary<ulong, Action<Batch>>();
        public readonly Dictionary<ulong, Action<Checks>> Checks = new Dictionary<ulong, Action<Checks>>();
        public Action<Entity, ActionId> Halted;
        public bool IsTicking;

        // Weak, so that a handler which refers to its world does not keep that alive for ever.
        GCHandle self;
        ExceptionDispatchInfo thrown;
        bool isDisposed;

        public Callbacks() { self = GCHandle.Alloc(this, GCHandleType.Weak); }

        public void* User => (void*)GCHandle.ToIntPtr(self);

        static Lender Lender => lender = lender ?? new Lender();

        public void Dispose()
        {
            // A handler may dispose of its world, whose tick then still runs to its end.
            if (!IsTicking) self.Free();
            isDisposed = true;
        }

        public ExceptionDispatchInfo EndTick()
        {
            IsTicking = false;
            if (isDisposed) Dispose();
            return Interlocked.Exchange(ref thrown, null);
        }

        static Callbacks Of(void* user) => (Callbacks)GCHandle.FromIntPtr((IntPtr)user).Target;

        void Keep(Exception exception) => Interlocked.CompareExchange(ref thrown, ExceptionDispatchInfo.Capture(exception), null);

        [MonoPInvokeCallback(typeof(Native.sbvm_world_set_action_callback_delegate))]
        static void OnAct(void* user, SbvmActing* acting)
        {
            var batch = new Batch(acting, Lender.Lend());
            try
            {
                Of(user).Actions[acting->batch.action](batch);
            }
            catch (Exception exception)
            {
                Of(user).Keep(exception);
                batch.SetAll(Progress.Failure);
            }
            Lender.Recall();
        }

        [MonoPInvokeCallback(typeof(Native.sbvm_world_set_check_callback_delegate))]
        static void OnAsk(void* user, ulong check, ulong* entities, UIntPtr count, SbvmValue* arguments, UIntPtr argumentCount, bool* answers)
        {
            try
            {
                Of(user).Checks[check](new Checks(entities, count, arguments, argumentCount, answers, Lender.Lend()));
            }
            catch (Exception exception)
            {
                Of(user).Keep(exception);
            }
            Lender.Recall();
        }

        [MonoPInvokeCallback(typeof(Native.sbvm_world_set_halt_callback_delegate))]
        static void OnHalt(void* user, uint thread, ulong entity, ulong action, ulong ticket)
        {
            try
            {
                Of(user).Halted(new Entity(entity), new ActionId(action));
            }
            catch (Exception exception)
            {
                Of(user).Keep(exception);
            }
        }
    }
}
